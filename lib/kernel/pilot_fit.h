#pragma once

#include "kernel/mumimo_layout.h"

namespace gr::cfosync::kernel
{

// Finds how far each user turns from one symbol to the next, although all send the same pilots.
// With the known values divided out, one pilot carrier on one antenna is a row z = h B + noise,
// where row u of B is [P[u], 1, ..., 1] turning at user u's rate. h is projected out.
class PilotFit
{
public:
    using PerUser = std::array<double, max_users>;

    struct Result {
        PerUser turn{}, variance{}; // radians per symbol
        double noise = 0;           // per bin
    };

    PilotFit(const CarrierLayout& layout, int users, int antennas, Index data_symbols);

    // Whether the pilots leave anything over to measure with.
    bool possible() const { return d_rows > 0 && d_symbols > d_users; }

    // `spectra` is (antennas, symbols, fft_len).
    void load(const cfloat* spectra, float gain, int live_antennas);

    Result search();               // from zero, over ever more symbols
    Result polish(PerUser turn);   // from close by
    Result evaluate(PerUser turn); // only the noise

private:
    Result step(PerUser turn, Index symbols, bool move);

    const CarrierLayout& d_layout;
    const int d_users, d_antennas, d_training;
    const Index d_symbols, d_rows;
    Index d_live_rows = 0;
    std::vector<cdouble> d_spreading;
    std::vector<cfloat> d_unknow, d_z, d_basis, d_matches;
};

} // namespace gr::cfosync::kernel
