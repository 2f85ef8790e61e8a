// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/sign_likelihood.h"

#include "kernel/simd/correlate.h"

#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// Signs without errors can be fitted ever better by larger gains. The prior stops that here.
constexpr double most_snr = 100, least_snr = 0.3;
constexpr float first_precision = 0.1f; // of the prior: 10 dB, until the SNR is learnt

// The gains start at zero and grow by a bounded factor a round. The offsets wait for them, and a
// small step means nothing until they have arrived.
constexpr int gains_only_rounds = 2, least_rounds = 8, most_rounds = 16;
constexpr double longest_step = 0.15; // cycles per pilot, over which the model is nearly linear
constexpr double settled_step = 0.05; // deviations

// The most probable gains have less power than typical ones, by about this factor.
constexpr float typical_gain_power = 3;

// From least squares over many repeats, further rounds move the offsets by a tenth of their error.
constexpr int polishing_rounds = 2;
// The share of an antenna's power that least squares explains hardly grows above this SNR.
constexpr double highest_told_snr = 10;

} // namespace

SignLikelihood::SignLikelihood(const Pilots& pilots, int antennas, Index longest, bool quantised)
    : d_pilot_len(pilots.length()), d_waves(pilots.users() * longest + simd::slack),
      d_ramp(longest), d_gains(2 * pilots.users() * simd::padded_antennas(antennas))
{
    d_scene.users = pilots.users();
    d_scene.antennas = antennas;
    d_scene.quantised = quantised;
    d_equations.resize(d_scene.equations_size());
}

void SignLikelihood::begin(const Signs& signs, Waveforms waveforms, const float* ramp)
{
    std::fill(d_gains.begin(), d_gains.end(), 0.f);
    d_waves_cfo.fill(HUGE_VAL);
    d_scene.users = waveforms.users;
    d_scene.length = signs.length();
    d_scene.signs = signs.by_time();
    d_scene.waves = d_waves.data();
    d_scene.ramp = ramp;
    d_scene.precision = first_precision;
    d_scene.gains = d_gains.data();
    d_scene.equations = d_equations.data();
}

// Newton's step from `cfo` for each offset, with its deviation.
Beliefs SignLikelihood::solve(Waveforms waveforms, const PerUser& cfo, simd::ProbitSums& sums)
{
    const int users = waveforms.users;
    const Index length = d_scene.length;
    for (int user = 0; user < users; ++user)
        if (std::exchange(d_waves_cfo[user], cfo[user]) != cfo[user])
            turn_about_middle(waveforms.rows + user * length, &d_waves[user * length], length,
                              cfo[user] / d_pilot_len);
    sums = simd::probit_reduce(d_scene);
    SmallMatrix<double> normal(users, users);
    UserVector pull(users);
    for (int u = 0; u < users; ++u) {
        for (int v = u; v < users; ++v)
            normal(u, v) = normal(v, u) = sums.normal[u][v];
        normal(u, u) = std::max(normal(u, u), 0.0) + 1;
        pull[u] = sums.normal[u][users];
    }
    const auto covariance = invert_positive(normal);
    const UserVector step = covariance.lazyProduct(pull);
    Beliefs steps{};
    for (int u = 0; u < users; ++u)
        steps[u] = {std::clamp(step[u], -longest_step, longest_step), std::sqrt(covariance(u, u))};
    return steps;
}

Beliefs SignLikelihood::maximise(const Signs& signs, Waveforms waveforms, PerUser cfo,
                                 CfoLimits bounds)
{
    for (Index n = 0; n < signs.length(); ++n)
        d_ramp[n] = float(two_pi * (n - (signs.length() - 1) / 2.0) / d_pilot_len);
    begin(signs, waveforms, d_ramp.data());
    std::array<float, max_users> change{};
    Beliefs beliefs{};
    simd::ProbitSums sums;
    for (int round = 0; round < most_rounds; ++round) {
        const Beliefs steps = solve(waveforms, cfo, sums);
        bool settled = round + 1 >= least_rounds;
        for (int u = 0; u < waveforms.users; ++u) {
            if (round >= gains_only_rounds)
                change[u] =
                    float(std::clamp(cfo[u] + steps[u].mean, bounds.low, bounds.high) - cfo[u]);
            cfo[u] += change[u];
            beliefs[u] = {cfo[u], steps[u].std};
            settled &= std::abs(change[u]) < settled_step * beliefs[u].std;
        }
        for (std::size_t note = 0; note < noted_rounds.size(); ++note)
            if (round == noted_rounds[note])
                d_early_offsets[note] = cfo;
        // MacKay's update of the prior's variance, once the gains have had time to grow.
        if (round > gains_only_rounds)
            d_scene.precision =
                float(1 / std::clamp(typical_gain_power * sums.power / (sums.determined + 1e-9),
                                     least_snr, most_snr));
        if (settled || round + 1 == most_rounds)
            break;
        simd::probit_advance(d_scene, change.data());
    }
    return beliefs;
}

Beliefs SignLikelihood::polish(const Signs& signs, Waveforms waveforms, const ChannelFit& linear,
                               const float* ramp)
{
    begin(signs, waveforms, ramp);
    d_scene.precision = 1 / most_snr;
    // By Bussgang, signs at an SNR of s keep 2 / pi of s / (1 + s) of their power in the signal.
    for (int antenna = 0; antenna < signs.antennas(); ++antenna) {
        double share = 0;
        for (int user = 0; user < waveforms.users; ++user)
            share += pi / 2 * power(linear.gains(user)[antenna]) / Signs::power_per_sample;
        const auto scale =
            float(std::sqrt(pi / 2 / std::max(1 - share, 1 / (1 + highest_told_snr))));
        for (int user = 0; user < waveforms.users; ++user) {
            const cfloat gain = scale * linear.gains(user)[antenna];
            d_gains[user * d_scene.padded() + antenna] = gain.real();
            d_gains[(waveforms.users + user) * d_scene.padded() + antenna] = gain.imag();
        }
    }
    PerUser cfo{};
    std::array<float, max_users> change{};
    Beliefs beliefs{};
    simd::ProbitSums sums;
    for (int round = 0; round < polishing_rounds; ++round) {
        const Beliefs steps = solve(waveforms, cfo, sums);
        for (int u = 0; u < waveforms.users; ++u) {
            cfo[u] += change[u] = float(steps[u].mean);
            beliefs[u] = {cfo[u], steps[u].std};
        }
        simd::probit_advance(d_scene, change.data());
    }
    return beliefs;
}

} // namespace gr::cfosync::kernel
