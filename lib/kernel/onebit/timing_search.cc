// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/timing_search.h"

#include "kernel/simd/correlate.h"

namespace gr::cfosync::kernel
{
namespace
{

using Method = ArraySettings::Method;

// A user that is followed has no search to pay for, but the fit may still chase noise a little.
constexpr double followed_false_alarm_rate = 1e-5;

// The likelihood knows no DC. Above this share of the power, least squares is the better answer.
constexpr double most_dc_share = 0.03;

// Two deviations cover a method's distance from least squares, with a fifth to spare.
constexpr double covered_share = 0.6;

// The share of the pooled phase noise that outlasts a window: an oscillator's changes slowly.
constexpr double wander_memory = 0.95;
// Counting noise as wander only widens an error bar, so the test is mild.
constexpr double wander_deviations = 1;

} // namespace

void TimingSearch::Wander::add(Belief window)
{
    weight = wander_memory * weight + 1;
    sum = wander_memory * sum + window.mean;
    variance = wander_memory * wander_memory * variance + window.std * window.std;
}

double TimingSearch::Wander::clear_value() const
{
    return sum > wander_deviations * std::sqrt(variance) ? sum / weight : 0;
}

TimingSearch::TimingSearch(const ArraySettings& settings, PilotWindow window)
    : d_settings(settings), d_window(window), d_signs(settings.antennas, window.length()),
      d_search(settings.pilots, window, settings.antennas),
      d_pilots(settings.pilots, window.period),
      d_front_end(window.is_repeated() ? nullptr : FrontEnd::of(settings, window.length())),
      d_fit(settings, window.length(),
            d_front_end ? SignFit::Lanes::pilots : SignFit::Lanes::antennas,
            window.is_repeated() || settings.is_quantised()),
      d_waveforms(settings.pilots.users() * window.length() + simd::slack), d_period(window.period)
{
    require(!settings.network || settings.has_front_end(), "model",
            "one that takes waveforms, to go with a timing that is found (train a new one)",
            "one with its pilots built in");
}

void TimingSearch::forget_users()
{
    d_followed.clear();
    d_wanders = {};
}

DelayedGuesses TimingSearch::follow(ChannelView samples, CfoLimits limits)
{
    d_signs.load(samples, d_window.length());
    if (d_signs.live_antennas() == 0) {
        forget_users();
        return nothing(limits);
    }
    d_search.find(d_signs, limits, d_followed, followed_false_alarm_rate);
    note_present(limits);
    // One that is lost may only have jumped.
    const auto is_lost = [&](const Arrival& followed) {
        return std::none_of(d_present.begin(), d_present.end(), [&](int place) {
            return d_search.arrivals()[place].user == followed.user;
        });
    };
    if (std::any_of(d_followed.begin(), d_followed.end(), is_lost)) {
        d_search.find(d_signs, limits, {}, followed_false_alarm_rate);
        note_present(limits);
    }
    const auto former_wanders = d_wanders;
    forget_users();
    for (const int place : d_present) {
        Arrival& arrival = d_followed.emplace_back(d_search.arrivals()[place]);
        arrival.delay = wrap(arrival.delay, d_window.period);
        d_wanders[arrival.user] = former_wanders[arrival.user];
        d_wanders[arrival.user].add(d_search.verdict(place).wander);
    }
    return report(limits, estimate(samples));
}

DelayedGuesses TimingSearch::examine_burst(ChannelView samples, CfoLimits limits,
                                           const Arrival& seen, double false_alarm_rate)
{
    d_signs.load(samples, d_window.length());
    if (d_signs.live_antennas() == 0)
        return nothing(limits);
    d_followed.assign(1, seen);
    d_search.find(d_signs, limits, d_followed, false_alarm_rate);
    if (!d_search.verdict(0).present)
        return nothing(limits);
    note_present(limits);
    return report(limits, estimate(samples));
}

void TimingSearch::note_present(CfoLimits limits)
{
    d_present.clear();
    for (int place = 0; place < d_settings.pilots.users(); ++place) {
        const auto& verdict = d_search.verdict(place);
        if (verdict.present &&
            !limits.excludes({d_search.arrivals()[place].cfo, verdict.cfo_std}, outside_deviations))
            d_present.push_back(place);
    }
}

// By the order of d_present. A deviation of zero leaves it to least squares.
Beliefs TimingSearch::estimate(ChannelView samples)
{
    Beliefs beliefs{};
    double first = HUGE_VAL, last = -HUGE_VAL;
    for (std::size_t k = 0; k < d_present.size(); ++k) {
        const Arrival& arrival = d_search.arrivals()[d_present[k]];
        beliefs[k].mean = arrival.cfo;
        first = std::min(first, arrival.delay);
        last = std::max(last, arrival.delay);
    }
    if (d_present.empty() || d_settings.method == Method::ls)
        return beliefs;
    const Index pilot_len = d_settings.pilots.length();
    if (!d_window.is_repeated()) {
        const Index from = std::clamp<Index>(std::lround(first), 0, d_window.period - pilot_len);
        const Index to =
            std::clamp<Index>(std::lround(last) + pilot_len, from + pilot_len, d_window.period);
        return from_burst(samples, from, to - from);
    }
    return d_search.dc_share() > most_dc_share ? beliefs : from_repeats(samples);
}

// Over so many samples the channels are well known, which leaves a network nothing to add.
Beliefs TimingSearch::from_repeats(ChannelView samples)
{
    const Index length = d_window.length();
    const int users = int(d_present.size());
    for (int k = 0; k < users; ++k)
        std::copy_n(d_search.fit().waves() + d_present[k] * length, length,
                    &d_waveforms[k * length]);
    d_fit.load(samples, 1, {d_waveforms.data(), users, length});
    d_fit.polish(d_search.fit().ramp().data());
    Beliefs beliefs = d_fit.result(0).likeliest;
    for (int k = 0; k < users; ++k)
        beliefs[k].mean += d_search.arrivals()[d_present[k]].cfo;
    return beliefs;
}

// Estimates from `length` samples after the first `from`.
Beliefs TimingSearch::from_burst(ChannelView samples, Index from, Index length)
{
    const int users = int(d_present.size());
    simd::UserLanes starts{};
    for (int k = 0; k < users; ++k) {
        const Arrival& arrival = d_search.arrivals()[d_present[k]];
        starts[k].fill(float(arrival.cfo));
        d_pilots.sample(arrival.user, arrival.delay, d_period.data());
        std::copy_n(&d_period[from], length, &d_waveforms[k * length]);
    }
    d_fit.load(samples + from, 1, {d_waveforms.data(), users, length});
    d_fit.least_squares(starts, d_settings.range());
    Beliefs beliefs;
    beliefs.fill({std::nan(""), 0});
    if (d_fit.result(0).live_antennas == 0)
        return beliefs;
    if (!d_front_end) {
        d_fit.add_likelihood(d_settings.range());
        return d_fit.result(0).likeliest;
    }
    d_features.clear();
    d_front_end->append_rows(d_fit, 1, d_features);
    d_settings.network->infer(d_features.data(), users, d_front_end->row_size(), beliefs.data());
    return beliefs;
}

DelayedGuesses TimingSearch::report(CfoLimits limits, const Beliefs& beliefs) const
{
    const Index pilot_len = d_settings.pilots.length();
    DelayedGuesses guesses;
    for (int place = 0; place < d_settings.pilots.users(); ++place) {
        const Arrival& arrival = d_search.arrivals()[place];
        const auto& verdict = d_search.verdict(place);
        const std::size_t k =
            std::find(d_present.begin(), d_present.end(), place) - d_present.begin();
        DelayedGuess& guess = guesses[arrival.user];
        guess.valid = k < d_present.size() && std::isfinite(beliefs[k].mean + beliefs[k].std);
        Belief belief = limits.unknown(arrival.cfo);
        if (guess.valid) {
            // Only least squares knows what the unknown delay, echoes and phase noise cost.
            const double distance = covered_share * (beliefs[k].mean - arrival.cfo);
            const double variance = verdict.cfo_std * verdict.cfo_std + distance * distance +
                                    d_wanders[arrival.user].clear_value();
            const Belief free{beliefs[k].mean, std::max(beliefs[k].std, std::sqrt(variance))};
            const bool knows_limits = d_settings.network && !d_window.is_repeated() &&
                                      limits.width() >= d_settings.range().width() - 1e-6;
            belief = limits.covering(knows_limits ? free : between(free, limits.low, limits.high),
                                     {arrival.cfo, verdict.cfo_std});
        }
        guess.estimate = limits.estimate(arrival.user, belief, verdict.strength, pilot_len,
                                         pilot_len * d_window.repeats);
        guess.estimate.doubt = verdict.doubt;
        guess.delay = arrival.delay;
        if (d_window.is_repeated())
            guess.delay = std::fmod(wrap(arrival.delay, pilot_len) + pilot_len, pilot_len);
    }
    return guesses;
}

DelayedGuesses TimingSearch::nothing(CfoLimits limits) const
{
    const Index pilot_len = d_settings.pilots.length();
    DelayedGuesses guesses;
    for (int user = 0; user < d_settings.pilots.users(); ++user) {
        guesses[user].estimate =
            limits.estimate(user, limits.unknown(limits.middle()), 0, pilot_len, pilot_len);
        guesses[user].delay = std::nan("");
    }
    return guesses;
}

} // namespace gr::cfosync::kernel
