// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/blind/null_carriers.h"

#include "kernel/core/quantile.h"

#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// An unused carrier is busy if it stands this many deviations above the noise, and also by this
// share of a used carrier's power, which its neighbour's leakage does not reach.
constexpr double busy_deviations = 5, busy_share = 0.25;
// Fading lifts their mean above their median by less than this. A spur or a hump lifts it more.
constexpr double busy_over_median = 2;
constexpr double mean_leak_share = 0.08; // over a run of unused carriers
// Removing a window's mean puts about this share of a carrier's power in one symbol into the
// unused bins beside 0 Hz. So a lead or a step must be more.
constexpr double dc_leak_share = 0.1;
// However many symbols are summed, noise is no flatter from bin to bin than this.
constexpr double least_deviation = 0.03;
// The median difference of two bins is about one deviation. A few bins measure that poorly, so it
// overrules the theory only when it is clearly more.
constexpr double trusted_roughness = 0.7;

// A step needs a run of unused bins to stand on: a single one may be a fade.
constexpr Index least_floor_bins = 3, most_floor_bins = 6;
constexpr double step_deviations = 5;
constexpr double least_step_symbols = 20; // with fewer, the powers are too far from Gaussian

double deviation_of(const CarrierSpectrum& spectrum)
{
    return std::hypot(1 / std::sqrt(spectrum.symbols), least_deviation);
}

} // namespace

NullCarriers::NullCarriers(const OfdmLayout& layout, double sure_deviations)
    : d_sure_deviations(sure_deviations), d_size(layout.size), d_nulls(layout.nulls()),
      d_running(2 * d_size + 1), d_leak(d_size)
{
    const auto used = [&](Index bin) { return layout.used[(bin + 2 * d_size) % d_size]; };
    for (Index bin = 0; bin < d_size; ++bin) {
        if (used(bin))
            continue;
        if (d_runs.empty() || d_runs.back().second < bin)
            d_runs.emplace_back(bin, bin);
        ++d_runs.back().second;
        for (const Index outwards : {1, -1})
            if (used(bin - outwards)) {
                Edge& edge = d_edges.emplace_back(Edge{bin, outwards, 0});
                while (!used(bin + outwards * edge.nulls))
                    ++edge.nulls;
            }
    }
}

NullCarriers::Result NullCarriers::test(const CarrierSpectrum& spectrum)
{
    Result result = least_leak(spectrum);
    if (spectrum.symbols >= least_step_symbols) {
        Index matches = 0, match = 0;
        for (Index shift = -farthest_shift(); shift <= farthest_shift(); ++shift)
            if (has_steps(spectrum, shift)) {
                ++matches;
                match = (shift + d_size) % d_size;
            }
        if (matches > 1 || (matches == 1 && match != result.shift && result.sure)) {
            result.sure = false;
        } else if (matches == 1) {
            result.clean &= match == result.shift;
            result.shift = match;
            result.sure = true;
        }
    }
    for (const Edge& edge : d_edges)
        result.sure = result.sure && !has_unlisted_carrier(spectrum, edge, result.shift);
    if (result.shift >= (d_size + 1) / 2)
        result.shift -= d_size;
    return result;
}

NullCarriers::Result NullCarriers::least_leak(const CarrierSpectrum& spectrum)
{
    const auto& power = spectrum.power;
    for (Index bin = 0; bin < 2 * d_size; ++bin)
        d_running[bin + 1] = d_running[bin] + power[bin < d_size ? bin : bin - d_size];
    std::fill(d_leak.begin(), d_leak.end(), 0.0);
    for (const auto& [first, last] : d_runs)
        for (Index shift = 0; shift < d_size; ++shift)
            d_leak[shift] += d_running[last + shift] - d_running[first + shift];

    const auto best = std::min_element(d_leak.begin(), d_leak.end());
    const Index shift = best - d_leak.begin(), used = d_size - d_nulls;
    const double mean = d_running[d_size] / d_size, noise = *best / d_nulls + 1e-9 * mean;
    const double busy = (d_running[d_size] - *best) / used, least = std::exchange(*best, HUGE_VAL);
    const double deviation = noise * deviation_of(spectrum);

    const bool clean =
        is_white(spectrum, shift, noise, std::min(busy, busy_over_median * median_used(spectrum)));
    // A busy carrier at the edge of an empty run means that the list is wrong, and so may we be.
    const bool fits = std::none_of(d_edges.begin(), d_edges.end(), [&](const Edge& edge) {
        return is_busy(spectrum, edge, shift, noise);
    });

    // A rival is out only if it would put an unused carrier where there is clearly more than noise.
    const double lead = *std::min_element(d_leak.begin(), d_leak.end()) - least;
    const double doubt = std::max(deviation, trusted_roughness * roughness(spectrum, shift)) *
                         std::sqrt(d_edges.size());
    const double least_lead =
        busy * (d_nulls < least_floor_bins ? busy_share : dc_leak_share / spectrum.symbols);
    return {shift, clean && fits && lead > d_sure_deviations * doubt + least_lead, clean,
            mean / noise - 1,
            spectrum.symbols * (d_nulls * std::log(mean / noise) + used * std::log(mean / busy))};
}

// The used carriers are the strongest bins.
double NullCarriers::median_used(const CarrierSpectrum& spectrum)
{
    d_sorted = spectrum.power;
    return ranked(d_sorted, (d_size + d_nulls) / 2);
}

// But for what the carriers next to them leak.
bool NullCarriers::is_white(const CarrierSpectrum& spectrum, Index shift, double noise,
                            double busy) const
{
    double step = 0, busiest = 0, squares = 0;
    for (const Edge& edge : d_edges)
        step = std::max(step, std::min(inside_of(spectrum, edge, shift), busy) - noise);
    for (const auto& [first, last] : d_runs)
        for (Index bin = std::max<Index>(first, 1); bin < last; ++bin) { // an oscillator leaks at 0
            const double excess = spectrum.power[(bin + shift) % d_size] - noise;
            busiest = std::max(busiest, excess);
            squares += excess * excess;
        }
    const double deviation = noise * deviation_of(spectrum);
    return busiest < (busy_deviations + 1) * deviation + busy_share * step &&
           std::sqrt(squares / d_nulls) <
               deviation * (1 + busy_deviations / std::sqrt(2.0 * d_nulls)) +
                   mean_leak_share * step;
}

double NullCarriers::inside_of(const CarrierSpectrum& spectrum, const Edge& edge, Index shift) const
{
    return std::max({beyond(spectrum, edge, shift, -1), beyond(spectrum, edge, shift, -2),
                     beyond(spectrum, edge, shift, -3)});
}

// The median difference between neighbouring unused bins.
double NullCarriers::roughness(const CarrierSpectrum& spectrum, Index shift)
{
    d_sorted.clear();
    for (const auto& [first, last] : d_runs)
        for (Index bin = first + shift + 1; bin < last + shift; ++bin)
            d_sorted.push_back(
                std::abs(spectrum.power[bin % d_size] - spectrum.power[(bin - 1) % d_size]));
    return d_sorted.empty() ? 0 : ranked(d_sorted, d_sorted.size() / 2);
}

// The power `bins` outwards of an edge's first unused carrier; at -1 lies the last used one.
double NullCarriers::beyond(const CarrierSpectrum& spectrum, const Edge& edge, Index shift,
                            Index bins) const
{
    Index bin = edge.first_null + shift + bins * edge.outwards;
    while (bin < 0)
        bin += d_size;
    while (bin >= d_size)
        bin -= d_size;
    return spectrum.power[bin];
}

double NullCarriers::floor_at(const CarrierSpectrum& spectrum, const Edge& edge, Index shift) const
{
    const Index bins = std::min(edge.nulls, most_floor_bins);
    double sum = 0;
    for (Index bin = 1; bin < bins; ++bin)
        sum += beyond(spectrum, edge, shift, bin);
    return sum / (bins - 1);
}

bool NullCarriers::is_busy(const CarrierSpectrum& spectrum, const Edge& edge, Index shift,
                           double noise) const
{
    return beyond(spectrum, edge, shift, 0) >
           noise * (1 + busy_deviations * deviation_of(spectrum)) +
               busy_share * (inside_of(spectrum, edge, shift) - noise);
}

// A faded carrier can be as weak as leakage. But leakage falls off no faster than the square of the
// distance, while a carrier leaves the bins beyond it empty. An oscillator may leak at 0.
bool NullCarriers::has_unlisted_carrier(const CarrierSpectrum& spectrum, const Edge& edge,
                                        Index shift) const
{
    const double first =
        beyond(spectrum, edge, shift, 0) / (1 + busy_deviations * deviation_of(spectrum));
    for (Index distance = 2; distance <= std::min(edge.nulls, most_floor_bins); ++distance)
        if (first > distance * distance * beyond(spectrum, edge, shift, distance - 1))
            return edge.first_null != 0;
    return false;
}

bool NullCarriers::has_steps(const CarrierSpectrum& spectrum, Index shift) const
{
    const double share = deviation_of(spectrum);
    bool any = false;
    for (const Edge& edge : d_edges) {
        if (edge.nulls < least_floor_bins)
            continue;
        const double inside = beyond(spectrum, edge, shift, -1),
                     first = beyond(spectrum, edge, shift, 0);
        if (!(inside > first * (1 + step_deviations * share)))
            return false;
        const double floor = floor_at(spectrum, edge, shift), step = inside - floor;
        const double leak = dc_leak_share / spectrum.symbols * inside_of(spectrum, edge, shift);
        if (!(step > step_deviations * share * floor + leak))
            return false;
        const Index bins = std::min(edge.nulls, most_floor_bins);
        double squares = 0;
        for (Index bin = 1; bin < bins; ++bin)
            squares += std::pow(beyond(spectrum, edge, shift, bin) - floor, 2);
        if (std::abs(first - floor) > busy_share * step + 2 * share * floor ||
            std::sqrt(squares / (bins - 1)) > mean_leak_share * step + share * floor)
            return false;
        any = true;
    }
    return any;
}

NullCarriers::Contrast NullCarriers::contrast(const CarrierSpectrum& spectrum, Index shift) const
{
    double sum = 0, edges = 0;
    for (const Edge& edge : d_edges)
        if (edge.nulls >= least_floor_bins || d_nulls < least_floor_bins) {
            sum += std::log(beyond(spectrum, edge, shift, -1) / beyond(spectrum, edge, shift, 0));
            ++edges;
        }
    return {edges ? sum / edges : 0, deviation_of(spectrum) * std::sqrt(2 / std::max(edges, 1.0))};
}

} // namespace gr::cfosync::kernel
