#pragma once

#include "kernel/core/network.h"
#include "kernel/onebit/sign_likelihood.h"
#include "kernel/multiuser/turn_fit.h"

#include <optional>
#include <string>

namespace gr::cfosync::kernel
{

// (users, length) chirps that stay nearly orthogonal at any small offsets.
std::vector<cdouble> onebit_pilots(int users, int length);

// Every user's offset from pilot blocks at a 1-bit array. Least squares always runs: it tells who
// is there and within range, and gives the likelihood its start.
class OneBit
{
public:
    using Limits = std::optional<std::pair<double, double>>; // cycles per sample

    struct Settings {
        int users, antennas, length;
        std::vector<cdouble> pilots; // empty for onebit_pilots()
        std::string method;
        std::optional<Network> network; // in cycles per block; it overrides `method`
    };

    explicit OneBit(const Settings& settings);

    void set_limits(const Limits& limits);
    const Settings& settings() const { return d_settings; }

    // (count, antennas, length) -> (count, users)
    void estimate(const cfloat* blocks, Index count, Guess* users);

private:
    enum class Method { ls, mle };

    void build_bank();
    bool load(const cfloat* block);
    void estimate_one(const cfloat* block, const Belief* network, Guess* users);
    TurnFit::Result least_squares();
    bool is_elsewhere(int user, const TurnFit::Result& fit);
    void energies(const cfloat* filters, Index count, double* out);

    const Settings d_settings;
    const Method d_method;
    const Index d_length, d_padded;
    const double d_reach_low, d_reach_high; // all that can be found; cycles per block, as below
    double d_low = 0, d_high = 0;
    int d_live_antennas = 0;
    TurnFit d_fit;
    SignLikelihood d_likelihood;
    std::vector<double> d_grid, d_energies;
    std::vector<cfloat> d_bank, d_signs, d_matches, d_filters;
    std::vector<Belief> d_beliefs;
};

} // namespace gr::cfosync::kernel
