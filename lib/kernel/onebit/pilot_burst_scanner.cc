// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/pilot_burst_scanner.h"

namespace gr::cfosync::kernel
{
namespace
{

// Samples of a pulse's tail that count, on either side of a pilot.
constexpr Index tail = 3;

constexpr Index delays_per_sample = 2;
// The screen's grid loses up to a third of a peak, and it counts the other users as noise. So it
// passes what noise would reach this often, and leaves the decision to the fit.
constexpr double screen_deviations = 3.7;

constexpr double false_bursts_per_recording = 5e-5;

// Room on either side of the user seen, for the others and their tails, in a size that FFTW likes.
Index margin_for(Index pilot_len)
{
    return (round_up(pilot_len + 2 * (Index(UserSearch::burst_spread) + tail), 16) - pilot_len) / 2;
}

// The screen's FFT: long enough that most of its delays hold a whole pilot.
Index screen_length(Index pilot_len)
{
    Index length = 128;
    while (length < 4 * pilot_len)
        length *= 2;
    return length;
}

// Within this distance of a peak lie the other users of its burst, and a chirp's highest sidelobes.
Index peak_reach(Index pilot_len)
{
    return std::max(pilot_len / 2, Index(UserSearch::burst_spread) + 1);
}

} // namespace

PilotBurstScanner::PilotBurstScanner(const ArraySettings& settings, double false_alarm_rate)
    : SearchScanner(settings, {margin_for(settings.pilots.length()),
                               2 * screen_length(settings.pilots.length())}),
      d_pilot_len(settings.pilots.length()), d_margin(margin_for(d_pilot_len)),
      d_hop(screen_length(d_pilot_len) - d_pilot_len - 2 * tail),
      d_false_alarm_rate(false_alarm_rate), d_signs(settings.antennas, screen_length(d_pilot_len)),
      d_correlator(settings.pilots, screen_length(d_pilot_len),
                   {settings.antennas, 1, 1, delays_per_sample}),
      d_search(settings, {d_pilot_len + 2 * d_margin, 1})
{
}

double PilotBurstScanner::false_alarm_rate_for(Index length, Index pilot_len)
{
    require(length >= pilot_len, "the input",
            "at least one pilot long, " + std::to_string(pilot_len) + " samples", length);
    return false_bursts_per_recording / length;
}

void PilotBurstScanner::set_limits(const GivenLimits& limits)
{
    d_limits = d_settings.range();
    if (limits)
        d_limits = d_limits.narrowed(*limits, d_pilot_len);
}

void PilotBurstScanner::begin_segment()
{
    d_last_offset = d_next = first();
    d_oldest = first() - peak_reach(d_pilot_len);
    d_candidates.assign(first() - d_oldest, {});
}

Index PilotBurstScanner::scan(Index readable)
{
    const Index reach = peak_reach(d_pilot_len);
    const auto screened = [&] { return d_oldest + Index(d_candidates.size()); };
    while (screened() - tail + screen_length(d_pilot_len) <= readable) {
        screen();
        // A pilot that the segment's end cuts by over a sample is not one.
        for (; d_next + reach < screened(); ++d_next)
            if (d_next + d_pilot_len <= end() + 1 && is_peak(d_next))
                examine(d_next);
        d_candidates.erase(d_candidates.begin(),
                           d_candidates.begin() + (d_next - reach - d_oldest));
        d_oldest = d_next - reach;
    }
    return d_next - d_margin;
}

// Appends the candidates for d_hop more starts.
void PilotBurstScanner::screen()
{
    const std::size_t known = d_candidates.size();
    d_signs.load(view(d_oldest + known - tail), screen_length(d_pilot_len));
    d_candidates.resize(known + d_hop);
    // A NaN spoils only the bursts that it touches, which the fit then sees.
    const double antennas = d_signs.changing_antennas();
    if (antennas == 0)
        return;
    d_correlator.load(d_signs.by_antenna());
    const auto scale = float(
        1 / (Signs::power_per_sample * antennas * chance_strength(antennas, screen_deviations)));
    const double cycles = d_correlator.cfo_step() * d_pilot_len;
    for (int user = 0; user < d_settings.pilots.users(); ++user)
        for (Index step = std::lround(d_limits.low / cycles);
             step <= std::lround(d_limits.high / cycles); ++step) {
            const float* energies = d_correlator.profile(user, step) + tail * delays_per_sample;
            for (Index k = 0; k < d_hop * delays_per_sample; ++k)
                if (Candidate& best = d_candidates[known + k / delays_per_sample];
                    scale * energies[k] > best.strength)
                    best = {
                        scale * energies[k],
                        {user, step * cycles, double(k % delays_per_sample) / delays_per_sample}};
        }
}

bool PilotBurstScanner::is_peak(Index start) const
{
    const float strength = candidate(start).strength;
    if (strength < 1)
        return false;
    for (Index distance = 1; distance <= peak_reach(d_pilot_len); ++distance)
        if (candidate(start - distance).strength >= strength ||
            candidate(start + distance).strength > strength)
            return false;
    return true;
}

void PilotBurstScanner::examine(Index start)
{
    const Index from = start - d_margin;
    Arrival seen = candidate(start).arrival;
    seen.delay += d_margin;
    Window window{0, d_search.examine_burst(view(from), d_limits, seen,
                                            d_false_alarm_rate / (UserSearch::tries_per_cell *
                                                                  d_settings.pilots.users()))};
    double earliest = HUGE_VAL;
    for (int user = 0; user < d_settings.pilots.users(); ++user)
        if (window.users[user].valid)
            earliest = std::min(earliest, window.users[user].delay);
    if (earliest == HUGE_VAL)
        return;
    window.offset = std::max({from + std::max<Index>(std::lround(earliest), 0), d_last_offset});
    for (DelayedGuess& user : window.users)
        user.delay += from - window.offset;
    d_last_offset = window.offset;
    publish(window);
}

// The burst whose users are strongest.
DelayedGuesses PilotBurstScanner::combine(const std::vector<Window>& windows) const
{
    DelayedGuesses best = d_search.nothing(d_limits);
    double most = 0;
    for (const Window& window : windows) {
        double snr = 0;
        for (const DelayedGuess& user : window.users)
            snr += user.valid * std::pow(10, user.estimate.snr_db / 10);
        if (snr > most) {
            most = snr;
            best = window.users;
            for (DelayedGuess& user : best)
                user.delay += window.offset;
        }
    }
    return best;
}

} // namespace gr::cfosync::kernel
