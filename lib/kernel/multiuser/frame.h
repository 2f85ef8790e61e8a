// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/fft.h"
#include "kernel/multiuser/carrier_layout.h"

namespace gr::cfosync::kernel
{

// The carriers of a packet: a Schmidl-Cox preamble, training spread by P, then data and pilots.
class Frame
{
public:
    Frame(CarrierLayout layout, int users, int data_symbols);

    const CarrierLayout& layout() const { return d_layout; }
    Index symbols() const { return 1 + training_symbols(d_users) + d_data_symbols; }
    Index data_carriers() const { return d_data_places.size(); } // of all data symbols

    // `data` goes lowest frequency first. `out` is (symbols, fft_len).
    void fill(int user, const cfloat* data, cfloat* out) const;

private:
    const CarrierLayout d_layout;
    const int d_users, d_data_symbols;
    const std::vector<Index> d_data_places;
    std::vector<cfloat> d_preambles; // (users, fft_len)
};

// Carriers to samples with cyclic prefixes. It keeps the power.
class Modulator
{
public:
    Modulator(Index fft_len, Index cp_len);

    Index symbol_length() const { return d_inverse.size() + d_cp_len; }

    // `pace` is the receiver's sample rate over ours: each symbol is placed to arrive on its grid.
    void modulate(const cfloat* carriers, Index symbols, std::vector<cfloat>& out, double pace = 1);

private:
    Fft d_inverse;
    const Index d_cp_len;
};

double checked_peak(double peak);

// Gives a burst the usual level for a radio, or less if a sample would then pass `peak`.
void fit_to_peak(std::vector<cfloat>& samples, double peak);

} // namespace gr::cfosync::kernel
