// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/blind/symbol_timing.h"

#include "kernel/simd/correlate.h"

namespace gr::cfosync::kernel
{
namespace
{

constexpr double most_drift = 1.3e-3;   // of the period; LTE's is 1.04e-3
constexpr Index group = 7;              // symbols folded without drift: an LTE slot
constexpr Index most_trials = 15;       // drifts either way, which bounds the cost of a long window
constexpr double trials_per_prefix = 3; // of drift: the worst then loses a few per cent
constexpr double drift_handicap = 1.02; // no drift wins unless another is clearly better

// Noise passes once in this many windows, with the peak's place counted as three tries a prefix.
constexpr double windows_per_false_alarm = 2e4, tries_per_prefix = 3;
// A tone that wavers correlates here and there. A true peak has this many times the power of the
// rest.
constexpr double least_peak_to_background = 10;

// Noise passes this for a spur in one window of 20,000.
constexpr double spur_significance = 10;
constexpr Index background_lags = 16; // enough for a channel's colour, and too few for a spur's

// Enough samples to measure the colour within a few per cent.
constexpr Index colour_samples = 4096, colour_prefixes = 32;

float median(std::vector<float>& values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return values.size() % 2 ? *middle : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

// How many times fewer independent samples a prefix holds than it would in white noise.
double colour_of(const cfloat* x, Index length, Index prefix)
{
    const Index count =
        std::min(length - prefix, std::max<Index>(colour_samples, colour_prefixes * prefix));
    const double energy = simd::dot(x, x, count).real() + 1e-300;
    double colour = 1;
    for (Index lag = 1, width = 1; lag < prefix; lag += width, width = 1 + lag / 3)
        colour += 2 * width * (1 - double(lag) / prefix) *
                  power(cdouble(simd::dot(x, x + lag, count)) / energy);
    return colour;
}

} // namespace

SymbolTiming::Peak SymbolTiming::find(const cfloat* x, Index length, std::vector<Index>& starts)
{
    starts.clear();
    const Index period = d_size + d_prefix, pairs = length - d_size;
    const Index groups = (pairs + group * period - 1) / (group * period);
    d_groups.assign(groups * period + simd::slack, 0);
    for (Index n = 0; n < pairs; n += period)
        simd::add_products(x + n, x + n + d_size, std::min(period, pairs - n),
                           &d_groups[n / (group * period) * period]);

    // A spur correlates alike at every place. The mean holds the prefixes' share too.
    const cdouble all = simd::moments(d_groups.data(), groups * period).sum;
    const cdouble mean = all * double(d_prefix) / double(period);

    // Drifts are in samples over the whole window, and pivot on its middle.
    const double reach = most_drift * length;
    const Index trials = std::min<Index>(
        std::lround(reach / std::max(d_prefix / trials_per_prefix, 1.0)), most_trials);
    double best = 0, best_drift = 0, background = 0;
    Index best_place = 0;
    for (Index trial = 0; trial <= 2 * trials; ++trial) {
        const double drift = trial ? (trial % 2 ? 1 : -1) * reach * ((trial + 1) / 2) / trials : 0;
        d_fold.assign(period + d_prefix + simd::slack, 0);
        for (Index g = 0; g < groups; ++g) {
            const double when = std::min((g + 0.5) * group * period / length, 1.0) - 0.5;
            const Index turn = (std::lround(drift * when) % period + period) % period;
            simd::add_to(&d_groups[g * period + turn], period - turn, &d_fold[0]);
            simd::add_to(&d_groups[g * period], turn, &d_fold[period - turn]);
        }
        std::copy_n(d_fold.begin(), d_prefix, d_fold.begin() + period);
        cdouble sum = -mean;
        for (Index n = 0; n < d_prefix; ++n)
            sum += d_fold[n];
        double total = 0, peak = 0;
        Index place = 0;
        for (Index n = 0; n < period;
             sum += cdouble(d_fold[n + d_prefix]) - cdouble(d_fold[n]), ++n) {
            total += power(sum);
            if (power(sum) > peak) {
                peak = power(sum);
                place = n;
            }
        }
        if (peak > best * (best_drift == 0 ? drift_handicap : 1)) {
            best = peak;
            best_place = place;
            best_drift = drift;
            // A true peak is a triangle, two prefixes wide, on a floor that its own mean has sunk.
            const double own =
                std::min<double>(d_prefix, period / 2.0) + double(d_prefix) * d_prefix / d_size;
            background = (total - peak * own) / (period - d_prefix / 2.0);
        }
    }
    // Noise sets the least background; a wavering tone shows in the measured one.
    const double level = simd::moments(x, length).energy / double(length);
    const double chance = level * level * pairs * d_prefix / period *
                          colour_of(x, length, d_prefix) * d_size / period;
    const double false_alarm_exponent =
        std::log(windows_per_false_alarm * (1 + trials) * tries_per_prefix * period / d_prefix);
    const double clarity = best / (false_alarm_exponent * chance);
    if (!(clarity > 1 && best > least_peak_to_background * background))
        return {};
    for (Index k = -1;; ++k) {
        const double plain = best_place + k * period;
        const Index start = std::lround(plain + best_drift * (plain / length - 0.5));
        if (start + period > length + d_prefix / 2)
            break;
        if (start >= -d_prefix / 2)
            starts.push_back(start);
    }
    return {clarity, std::sqrt(best) * period / (level * pairs * d_prefix),
            measure_background(x, length, starts, level)};
}

// The median over the groups of what lies outside the prefixes: a glitch sways only its own group.
Background SymbolTiming::measure_background(const cfloat* x, Index length,
                                            const std::vector<Index>& starts, double level)
{
    const Index period = d_size + d_prefix, groups = (length - d_size) / (group * period);
    if (groups == 0)
        return {};
    d_real_parts.resize(groups);
    d_imaginary_parts.resize(groups);
    auto start = starts.begin();
    for (Index g = 0; g < groups; ++g) {
        cfloat rest = simd::moments(&d_groups[g * period], period).sum;
        for (; start != starts.end() && *start < (g + 1) * group * period; ++start)
            rest -= simd::dot(x + *start, x + *start + d_size, d_prefix);
        d_real_parts[g] = rest.real() / float(group * d_size);
        d_imaginary_parts[g] = rest.imag() / float(group * d_size);
    }
    const cfloat product(median(d_real_parts), median(d_imaginary_parts));
    // A median has pi / 2 of a mean's variance. Colour costs more to measure, so it comes second.
    double variance = pi / 2 * level * level / double(groups * group * d_size);
    if (power(product) > spur_significance * variance)
        variance *= colour_of(x, length, std::min(d_size, background_lags));
    return power(product) > spur_significance * variance ? Background{product, variance}
                                                         : Background{};
}

} // namespace gr::cfosync::kernel
