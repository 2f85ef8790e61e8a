// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/single_pilot.h"

namespace gr::cfosync::kernel
{
namespace
{

// From a start in the main lobe, least squares has settled by then.
constexpr int least_squares_rounds = 3;
// A weaker user's fit would only wander beyond the range.
constexpr double least_strength_to_overshoot = 3;
// The likelihood starts from that fit, and needs less room to show the same.
constexpr double likelihood_overshoot = 0.3;

} // namespace

SinglePilot::SinglePilot(const Pilots& pilots, int antennas, Index longest, bool quantised)
    : d_pilot_len(pilots.length()),
      d_fit(pilots.users(), antennas, std::vector<cdouble>(pilots.users() * longest)),
      d_likelihood(pilots, antennas, longest, quantised)
{
}

SinglePilot::Result SinglePilot::least_squares(const Signs& signs, Waveforms waveforms,
                                               PerUser start, CfoLimits range)
{
    const double to_turn = two_pi / d_pilot_len;
    std::copy_n(signs.by_time(), signs.length() * signs.antennas(), d_fit.data());
    d_fit.set_live_rows(signs.live_antennas());
    d_fit.set_spreading(waveforms.rows, waveforms.users, signs.length());
    TurnFit::Result fit;
    for (int user = 0; user < waveforms.users; ++user)
        fit.turn[user] = to_turn * start[user];
    for (int round = 0; round < least_squares_rounds; ++round) {
        fit = d_fit.step(fit.turn, signs.length());
        for (int user = 0; user < waveforms.users; ++user) {
            const double room = fit.strength[user] > least_strength_to_overshoot ? overshoot : 0;
            fit.turn[user] = std::clamp(fit.turn[user], to_turn * (range.low - room),
                                        to_turn * (range.high + room));
        }
    }
    Result result;
    for (int user = 0; user < waveforms.users; ++user)
        result.linear[user] = {fit.turn[user] / to_turn, std::sqrt(fit.variance[user]) / to_turn};
    result.likeliest = result.linear;
    result.strength = fit.strength;
    result.noise = fit.noise;
    return result;
}

void SinglePilot::add_likelihood(const Signs& signs, Waveforms waveforms, CfoLimits range,
                                 Result& result)
{
    PerUser start{};
    for (int user = 0; user < waveforms.users; ++user)
        start[user] = result.linear[user].mean;
    result.likeliest = d_likelihood.maximise(
        signs, waveforms, start,
        {range.low - likelihood_overshoot, range.high + likelihood_overshoot});
    const double noise_scale = d_likelihood.scene().quantised ? 1 : std::sqrt(result.noise / 2);
    for (int user = 0; user < waveforms.users; ++user)
        result.likeliest[user].std *= noise_scale / TurnFit::signal_share(result.strength[user]);
}

} // namespace gr::cfosync::kernel
