// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/timing_check.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/mimo.h"

#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// Delays that can pass for an offset within the range: up to two samples either way. Eighths lose
// under 2% of the energy, where a chirp one sample late differs by 6% or more.
constexpr Index steps_per_sample = 8, near_steps = 2 * steps_per_sample;
// Either way, and both with the pilot repeated and alone.
constexpr Index lookalikes = 4 * near_steps;
// A lookalike's offset is sought in steps of this part of a cycle per pilot, up to two cycles.
constexpr Index steps_per_cycle = 16, cycle_steps = 2 * steps_per_cycle;

// A pilot further off leaves only a sidelobe, which never has this share of its beam.
constexpr double sidelobe_share = 0.5;
// Noise or another user's distortion passes for a pilot at some delay this rarely: in one beam, and
// as deviations on the whole array.
constexpr double false_alarm_rate = 1e-7, array_deviations = 5;
// A far pilot is the user's true one if it has this many times the energy of the punctual one.
constexpr double far_gain = 2;
// A beam counts as noisier than the array from this many deviations of its own estimate.
constexpr double beam_noise_deviations = 4;
// No fit leaves less of a beam than this, for the quantiser's distortion.
constexpr double least_left = 1e-3;

} // namespace

TimingCheck::TimingCheck(const Pilots& pilots, int antennas)
    : d_pilots(pilots), d_repeated(pilots, pilots.length()), d_channels(antennas),
      d_far_channel(antennas), d_correlator(pilots, pilots.length(), {antennas, 1, 2, 2}),
      d_lookalikes(pilots.users() * pilots.length() * lookalikes + simd::slack),
      d_waves(pilots.users() * pilots.length() + simd::slack),
      d_far_wave(pilots.length() + simd::slack),
      d_residual(antennas * pilots.length() + simd::slack), d_beam(pilots.length() + simd::slack),
      d_matches(lookalikes + simd::slack)
{
    DelayedPilots alone(pilots, 2 * pilots.length());
    for (int user = 0; user < pilots.users(); ++user) {
        add_lookalikes(user, d_repeated);
        add_lookalikes(user, alone);
    }
}

void TimingCheck::add_lookalikes(int user, DelayedPilots& delayed)
{
    const Index length = d_pilots.length(), stride = length + simd::slack;
    std::vector<cfloat> wave(delayed.period() + simd::slack),
        turned((2 * cycle_steps + 1) * stride);
    const auto trial = [&](Index step) { return &turned[(step + cycle_steps) * stride]; };
    for (Index step = -cycle_steps; step <= cycle_steps; ++step)
        turn_about_middle(d_pilots[user], trial(step), length,
                          double(step) / steps_per_cycle / length);

    for (Index late = -near_steps; late <= near_steps; late += late == -1 ? 2 : 1) {
        delayed.sample(user, double(late) / steps_per_sample, wave.data());
        Index best = 0;
        float most = 0;
        for (Index step = -cycle_steps; step <= cycle_steps; ++step)
            if (const float match = power(simd::dot(trial(step), wave.data(), length));
                match > most) {
                most = match;
                best = step;
            }
        const double cfo_error = double(best) / steps_per_cycle;
        turn_about_middle(wave.data(), wave.data(), length, -cfo_error / length);
        const float norm = std::sqrt(simd::dot(wave.data(), wave.data(), length).real() + 1e-9f);
        for (Index n = 0; n < length; ++n)
            d_lookalikes[(user * length + n) * lookalikes + d_cfo_errors.size() % lookalikes] =
                wave[n] / norm;
        d_cfo_errors.push_back(cfo_error);
    }
}

TimingCheck::Doubts TimingCheck::assess(const Signs& signs, const PerUser& cfo)
{
    const int users = d_pilots.users();
    const Index length = d_pilots.length();
    for (int user = 0; user < users; ++user)
        turn_about_middle(d_pilots[user], &d_waves[user * length], length, cfo[user] / length);
    d_channels.fit(signs.by_antenna(), d_waves.data(), users, length);
    d_channels.residual(d_residual.data());

    Doubts doubts;
    bool correlated = false;
    double noise = 0; // per sample, on the whole array
    for (int user = 0; user < users; ++user) {
        double own_share = 0;
        doubts[user] = nearby(user, cfo[user], own_share);
        if (own_share > sidelobe_share)
            continue;
        if (!std::exchange(correlated, true)) {
            d_correlator.load(d_residual.data());
            noise =
                simd::dot(d_residual.data(), d_residual.data(), signs.antennas() * length).real() /
                length;
        }
        if (const Doubt far = far_off(user, signs.live_antennas(), noise);
            far.evidence > doubts[user].evidence)
            doubts[user] = far;
        const double beam_noise = d_channels.overlap(user, user).real() * (1 / own_share - 1) /
                                  (noise / signs.live_antennas());
        if (beam_noise > 1 + beam_noise_deviations / std::sqrt(length - users))
            doubts[user].beam_noise = std::min<double>(beam_noise, signs.live_antennas());
    }
    return doubts;
}

// The share of a beam that chance gives to a pilot.
double TimingCheck::chance_share() const
{
    return -std::expm1(std::log(false_alarm_rate) / (d_pilots.length() - d_pilots.users()));
}

// Also tells the punctual pilot's share of the user's beam.
TimingCheck::Doubt TimingCheck::nearby(int user, double cfo, double& own_share)
{
    const Index length = d_pilots.length();
    cfloat* beam = d_beam.data();
    d_channels.beam(user, d_residual.data(), length, beam);
    turn_about_middle(beam, beam, length, -cfo / length);
    const double gain_power = d_channels.overlap(user, user).real();
    const double total = gain_power * length + simd::dot(beam, beam, length).real() + 1e-30;
    own_share = gain_power * length / total;
    const auto gain = float(std::sqrt(gain_power));
    for (Index n = 0; n < length; ++n)
        beam[n] += gain * d_pilots[user][n];

    simd::project(&d_lookalikes[user * length * lookalikes], lookalikes, length, beam, 1,
                  d_matches.data(), 0);
    const auto best = std::max_element(d_matches.begin(), d_matches.begin() + lookalikes,
                                       [](cfloat a, cfloat b) { return power(a) < power(b); });
    const double share = power(*best) / total;
    // In a beam of little but noise some lookalike always wins.
    if (share < chance_share())
        return {};
    const double ratio = std::max(1 - own_share, least_left) / std::max(1 - share, least_left);
    return {(length - d_pilots.users()) * std::log(ratio),
            std::abs(d_cfo_errors[user * lookalikes + (best - d_matches.begin())])};
}

// The pilot at any delay, in what the punctual fit has left on the whole array.
TimingCheck::Doubt TimingCheck::far_off(int user, int live_antennas, double noise)
{
    const Index length = d_pilots.length();
    const auto peak = d_correlator.best(user, -0.5 / length, 0.5 / length);
    if (peak.energy < std::max(noise * chance_strength(live_antennas, array_deviations),
                               far_gain * d_channels.energy(user)))
        return {};
    d_repeated.sample(user, peak.delay, d_far_wave.data());
    turn_about_middle(d_far_wave.data(), d_far_wave.data(), length, peak.cfo);
    d_far_channel.fit(d_residual.data(), d_far_wave.data(), 1, length);
    d_far_channel.beam(0, d_residual.data(), length, d_beam.data());
    const double share =
        d_far_channel.energy(0) / simd::dot(d_beam.data(), d_beam.data(), length).real();
    if (!(share > chance_share()))
        return {};
    return {-(length - d_pilots.users()) * std::log(std::max(1 - share, least_left)), 1};
}

} // namespace gr::cfosync::kernel
