// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/user_search.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

namespace gr::cfosync::kernel
{
namespace
{

// Half a cycle per window and half a sample each lose 0.9 dB at worst, and start the fit well
// within the main lobe.
constexpr Index oversampling = 2;

// Of all users that are not there, over the whole search.
constexpr double false_alarms_per_window = 3e-4;

} // namespace

UserSearch::UserSearch(const Pilots& pilots, PilotWindow window, int antennas)
    : d_users(pilots.users()), d_antennas(antennas), d_pilot_len(pilots.length()), d_window(window),
      d_correlator(pilots, window.period, {antennas, window.repeats, oversampling, oversampling}),
      d_fit(pilots, window, antennas), d_check(pilots, window, antennas),
      d_samples(antennas * window.length() + simd::slack), d_residual(d_samples.size())
{
    d_arrivals.reserve(d_users);
}

void UserSearch::find(const Signs& signs, CfoLimits limits, const std::vector<Arrival>& known,
                      double known_false_alarm_rate)
{
    load(signs);
    d_arrivals = known;
    if (!known.empty())
        d_fit.refine(d_samples.data(), d_arrivals);
    while (int(d_arrivals.size()) < d_users) {
        add_strongest_missing(limits);
        d_fit.refine(d_samples.data(), d_arrivals);
    }

    const auto judge_all = [&] {
        d_check.load(d_fit, d_live_antennas);
        for (int place = 0; place < d_users; ++place)
            d_verdicts[place] = d_check.judge(
                d_arrivals, place,
                place < int(known.size())
                    ? known_false_alarm_rate
                    : false_alarms_per_window / (search_cells(limits) * (d_users - known.size())));
    };
    judge_all();
    if (!d_window.is_repeated())
        return;

    // Repeats cannot tell an offset from one whole cycles away, and the grid may have chosen wrong.
    bool moved = false;
    for (int place = int(known.size()); place < d_users; ++place)
        if (const auto alias = d_verdicts[place].present
                                   ? d_check.better_alias(d_arrivals[place], place, limits)
                                   : std::nullopt) {
            d_arrivals[place] = *alias;
            moved = true;
        }
    if (!moved)
        return;
    d_fit.refine(d_samples.data(), d_arrivals);
    judge_all();
}

// Over many repeats DC would look like a user without offset, so the mean goes.
void UserSearch::load(const Signs& signs)
{
    const Index length = d_window.length(), count = d_antennas * length;
    d_live_antennas = signs.live_antennas();
    std::copy_n(signs.by_antenna(), count, d_samples.data());
    for (Index first = 0; d_window.is_repeated() && first < count; first += length)
        simd::copy_centred(&d_samples[first], &d_samples[first], length);
    d_dc_share = 1 - simd::dot(d_samples.data(), d_samples.data(), count).real() /
                         (Signs::power_per_sample * d_live_antennas * length);
}

void UserSearch::add_strongest_missing(CfoLimits limits)
{
    if (!d_arrivals.empty())
        d_fit.channels().residual(d_residual.data());
    d_correlator.load(d_arrivals.empty() ? d_samples.data() : d_residual.data());
    const auto is_near = [&](double delay) {
        return d_window.is_repeated() || std::abs(delay - d_arrivals[0].delay) <= burst_spread;
    };
    Arrival best{};
    double most = -1;
    for (int user = 0; user < d_users; ++user) {
        if (std::any_of(d_arrivals.begin(), d_arrivals.end(),
                        [&](const Arrival& found) { return found.user == user; }))
            continue;
        const auto peak =
            d_correlator.best(user, limits.low / d_pilot_len, limits.high / d_pilot_len, is_near);
        if (peak.energy > most) {
            most = peak.energy;
            best = {user, peak.cfo * d_pilot_len, peak.delay};
        }
    }
    d_arrivals.push_back(best);
}

// About how many independent tries the search gives noise.
double UserSearch::search_cells(CfoLimits limits) const
{
    const double delays = d_window.is_repeated() ? d_pilot_len : 2 * burst_spread;
    return tries_per_cell * delays * std::max(d_window.repeats * limits.width(), 1.0);
}

} // namespace gr::cfosync::kernel
