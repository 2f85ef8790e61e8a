// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/track/tracker.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

constexpr std::size_t most_carriers = 8;
// Records in a row that make a jump. If one in twenty is a stray, even strays that all agree do
// that once in 160,000 records.
constexpr Index jump_records = 4;
// A jump leaves the level as it was. What is this much weaker shows only because the carrier faded.
constexpr double other_level_db = 6;
// The level falls slowly: a window at the edge of a fade is weak too.
constexpr double level_gain = 0.25, fastest_fall_db = 0.5;
// What has come and gone this often beside the carrier is another signal.
constexpr Index telling_broken_runs = 2;
// The carrier is given up when the others have had this many records.
constexpr Index most_patience = 256;
// Each record of a rival keeps its place among the known carriers for this many more.
constexpr Index kept_per_record = 4;
// Keeps the variances' products within a double.
constexpr double least_std = 1e-15;

} // namespace

Tracker::Tracker() { d_carriers.reserve(most_carriers); }

Tracker::Verdict Tracker::take(Measurement measurement, bool vouched)
{
    measurement.cfo_std = std::clamp(measurement.cfo_std, least_std, whole_band);
    const std::size_t index = assign(measurement);
    Carrier& carrier = d_carriers[index];
    carrier.level_db +=
        std::max(level_gain * (measurement.level_db - carrier.level_db), -fastest_fall_db);
    carrier.last_seen = ++d_records;
    ++carrier.count;
    ++carrier.run;
    if (index != d_followed && !vouched && !takes_over(carrier))
        return {carrier.number, false};
    d_followed = index;
    carrier.run = carrier.broken_runs = 0;
    for (Carrier& other : d_carriers) {
        other.broken_runs += other.run > 0;
        other.run = 0;
    }
    return {carrier.number, true};
}

// To the longest known carrier that explains it: a young one explains almost anything.
std::size_t Tracker::assign(const Measurement& measurement)
{
    const auto rank = [&](std::size_t index) {
        const Index count = d_carriers[index].count;
        return std::pair(index == d_followed && count >= jump_records, count);
    };
    const std::size_t none = d_carriers.size();
    std::size_t best = none;
    for (std::size_t k = 0; k < none; ++k) {
        const std::size_t index = (d_followed + k) % none;
        if ((best == none || rank(index) > rank(best)) &&
            d_carriers[index].filter.explains(measurement))
            best = index;
    }
    if (best != none) {
        d_carriers[best].filter.update(measurement);
        return best;
    }

    const Carrier fresh{DriftFilter(measurement), d_numbered++, measurement.level_db};
    if (none < most_carriers) {
        d_carriers.push_back(fresh);
        return none;
    }
    // Strays go first, unless the others have long been silent.
    const auto worth = [&](std::size_t index) {
        return d_carriers[index].last_seen +
               std::min(kept_per_record * d_carriers[index].count, most_patience);
    };
    for (std::size_t index = 0; index < none; ++index)
        if (index != d_followed && (best == none || worth(index) < worth(best)))
            best = index;
    d_carriers[best] = fresh;
    return best;
}

bool Tracker::takes_over(const Carrier& rival) const
{
    const Carrier& followed = d_carriers[d_followed];
    if (d_records - followed.last_seen > most_patience)
        return true;
    if (rival.level_db < followed.level_db - other_level_db)
        return false;
    const bool bystander = rival.broken_runs >= telling_broken_runs && rival.count < followed.count;
    return !bystander && rival.run >= std::min(jump_records, followed.count + 1);
}

void Tracker::lose_time()
{
    for (Carrier& carrier : d_carriers)
        carrier.filter.lose_time();
}

} // namespace gr::cfosync::kernel
