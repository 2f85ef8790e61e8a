// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/onebit.h"

#include "kernel/onebit/presence.h"

namespace gr::cfosync::kernel
{
namespace
{

using Method = ArraySettings::Method;

// At one offset. With the search, noise passes in about one pilot of a thousand.
constexpr double false_alarm_rate = 1e-4;
// A faint user's error grows with the noise in its beam, from this many deviations of that
// estimate.
constexpr double beam_noise_deviations = 4;

// No sidelobe of a pilot is stronger than this, even without noise.
constexpr double strongest_sidelobe = 8;
// Other users and the quantiser leave less than 3.5 / length of the power in a wrong chirp.
constexpr double stray_power = 3.5;
// The true place of a sidelobe's user holds at least this many times its power.
constexpr double least_main_lobe_gain = 2;

// Least squares takes the quantiser's distortion for white noise, so it gets one deviation more.
constexpr double linear_outside_deviations = outside_deviations + 1;

// From this evidence for another delay, twenty to one, two deviations cover the error that it would
// cause, with a fifth to spare.
constexpr double doubtful_timing = 3, covered_share = 0.6;

} // namespace

OneBit::OneBit(const ArraySettings& settings)
    : d_settings(settings),
      d_searched{std::min(settings.range().low, -0.5), std::max(settings.range().high, 0.5)},
      d_limits(settings.range()), d_signs(settings.antennas, settings.pilots.length()),
      d_bank(settings.pilots, d_searched),
      d_fit(settings, settings.pilots.length(), SignFit::Lanes::pilots, settings.is_quantised()),
      d_front_end(FrontEnd::of(settings, settings.pilots.length()))
{
}

void OneBit::set_limits(const GivenLimits& limits)
{
    d_limits = d_settings.range();
    if (limits)
        d_limits = d_limits.narrowed(*limits, d_settings.pilots.length());
}

void OneBit::examine(const cfloat* pilots, Index count)
{
    if (!d_timing)
        d_timing.emplace(d_settings.pilots, d_settings.antennas);
    fit(pilots, count, true);
}

void OneBit::conclude(const cfloat* pilots, Index count, TimedGuess* guesses)
{
    const int users = d_settings.pilots.users();
    const Index size = d_settings.antennas * d_settings.pilots.length();
    d_beliefs.assign(count * users, {std::nan(""), 0});
    if (d_settings.has_front_end() && count)
        d_settings.network->infer(d_features.data(), count * users, d_front_end->row_size(),
                                  d_beliefs.data());
    else if (d_settings.network && count)
        d_settings.network->infer_samples(pilots, count, size, d_beliefs.data());
    for (Index k = 0; k < count * users; ++k)
        guesses[k] = judge(int(k % users), d_evidence[k],
                           d_settings.network ? d_beliefs[k] : d_evidence[k].likeliest);
}

const std::vector<float>& OneBit::features(const cfloat* pilots, Index count)
{
    fit(pilots, count, false);
    return d_features;
}

// Also makes the pilots' features, if a network wants them.
void OneBit::fit(const cfloat* pilots, Index count, bool with_evidence)
{
    const Index length = d_settings.pilots.length(), size = d_settings.antennas * length,
                lanes = simd::lane_count();
    d_evidence.clear();
    d_features.clear();
    for (Index first = 0; first < count; first += lanes) {
        const int group = int(std::min(count - first, lanes));
        d_fit.load({pilots + first * size, length, d_settings.antennas}, group,
                   {d_settings.pilots[0], d_settings.pilots.users(), length});
        d_fit.least_squares(simd::best_trials(d_fit.pilots(), d_bank.filters()), d_searched);
        if (with_evidence)
            d_timing->load(d_fit);
        if (d_front_end)
            d_front_end->append_rows(d_fit, group, d_features);
        else if (d_settings.method == Method::mle)
            d_fit.add_likelihood(d_settings.range());
        for (int lane = 0; with_evidence && lane < group; ++lane)
            gather_evidence(pilots + (first + lane) * size, lane);
    }
}

void OneBit::gather_evidence(const cfloat* pilot, int lane)
{
    const SignFit::Result fit = d_fit.result(lane);
    const int users = d_settings.pilots.users();
    if (fit.live_antennas == 0)
        return d_evidence.resize(d_evidence.size() + users);
    const auto signs = [this, pilot]() -> const Signs& {
        const Index length = d_settings.pilots.length();
        d_signs.load({pilot, length, d_settings.antennas}, length);
        return d_signs;
    };
    const auto doubts = d_timing->assess(lane, fit, signs);
    for (int user = 0; user < users; ++user) {
        const bool faint = fit.strength[user] <= strongest_sidelobe;
        d_evidence.push_back(
            {fit.live_antennas, fit.linear[user], fit.likeliest[user], fit.strength[user],
             fit.noise,
             std::clamp<double>(d_timing->beam_noise(user, lane) / fit.noise, 1, fit.live_antennas),
             faint ? d_bank.energy_beyond(signs(), user, simd::LinearFit::overshoot) : 0,
             doubts[user]});
    }
}

// Whether a user is only the sidelobe of its own pilot, far outside the range.
bool OneBit::is_sidelobe(const Evidence& user) const
{
    const double length = d_settings.pilots.length();
    const double everything = Signs::power_per_sample * length * length * user.live_antennas;
    const double own = user.strength * user.noise * length * user.live_antennas;
    return user.energy_elsewhere > everything * stray_power / length &&
           user.energy_elsewhere > least_main_lobe_gain * own;
}

TimedGuess OneBit::judge(int user, const Evidence& evidence, Belief belief) const
{
    const bool sound = evidence.live_antennas > 0 && std::isfinite(belief.mean) && belief.std > 0 &&
                       std::isfinite(belief.std);
    const bool in_range = sound && !d_limits.excludes(evidence.linear, linear_outside_deviations) &&
                          !d_limits.excludes(belief, outside_deviations) && !is_sidelobe(evidence);
    // A network has learnt its own range already.
    const bool knows_limits =
        d_settings.network && d_limits.width() >= d_settings.range().width() - 1e-6;
    if (!in_range)
        belief = d_limits.unknown(sound ? belief.mean : d_limits.middle());
    else if (!knows_limits)
        belief = between(belief, d_limits.low, d_limits.high);
    belief = d_limits.covering(belief, evidence.likeliest);
    const Index length = d_settings.pilots.length();
    const double freedom = length - d_settings.pilots.users();
    if (in_range && evidence.strength < evidence.beam_noise * length / evidence.live_antennas &&
        evidence.beam_noise > 1 + beam_noise_deviations / std::sqrt(freedom))
        belief.std *= std::sqrt(evidence.beam_noise);
    if (evidence.doubt.evidence > doubtful_timing)
        belief.std = std::max(belief.std, covered_share * evidence.doubt.cfo_error);

    TimedGuess guess;
    guess.estimate = d_limits.estimate(user, belief, evidence.strength, length, length);
    guess.mistiming = evidence.doubt.evidence;
    const Presence presence{evidence.strength, evidence.live_antennas / evidence.beam_noise,
                            freedom};
    guess.valid = in_range && guess.mistiming < TimedGuess::plainly_mistimed &&
                  presence.passes(false_alarm_rate);
    guess.estimate.doubt = presence.doubt(false_alarm_rate);
    return guess;
}

} // namespace gr::cfosync::kernel
