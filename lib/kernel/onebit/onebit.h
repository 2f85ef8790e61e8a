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

// Every user's offset from one pilot at a 1-bit array, with the timing known:
//
//     Y = sign(H X + noise),    X[k, n] = pilot_k[n] exp(j 2 pi w_k n / N).
//
// This is equation (4) of Feng, Zhou, Han, Lu, Tang, Zhao and Nallanathan, "Deep Learning Based CFO
// Estimation for Multi-user Massive MIMO with One-Bit ADCs"; w is in cycles per pilot. Least
// squares always runs: it tells who is there and within range, and gives the likelihood its start.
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

    // All that is known of one user.
    struct Evidence {
        Belief linear;          // of least squares
        Belief unbounded;       // of the best classical method that ran, before the limits
        Belief answer;          // of the chosen method
        double strength, noise; // as in TurnFit::Result
        double energy_elsewhere;
    };

    void build_bank();
    void load(const cfloat* block);
    void estimate_one(const cfloat* block, const Belief* network, Guess* users);
    TurnFit::Result least_squares();
    double energy_elsewhere(int user);
    bool is_sidelobe(const Evidence& user) const;
    bool is_outside(Belief belief, double deviations) const;
    Guess judge(const Evidence& user) const;
    void energies(const cfloat* filters, Index count, double* out);

    const Settings d_settings;
    const Method d_method;
    const Index d_length, d_padded;         // samples in a pilot; antennas in a row of signs
    const double d_reach_low, d_reach_high; // all that can be found; cycles per block, as below
    double d_low = 0, d_high = 0;           // the limits
    int d_live_antennas = 0;
    TurnFit d_fit;
    SignLikelihood d_likelihood;
    std::vector<double> d_grid, d_energies; // the trial offsets, and each filter's output
    std::vector<cfloat> d_bank, d_signs, d_matches, d_filters;
    std::vector<Belief> d_beliefs;
};

} // namespace gr::cfosync::kernel
