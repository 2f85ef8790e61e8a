// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/modulated/modulated.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

constexpr double least_per_msk_symbol = 1.5; // its main lobe is that wide
constexpr double strong_snr = 3, least_retried_symbols = 128;
constexpr double plain_drift = 4; // deviations
constexpr double spoilt_symbols = 2;
constexpr double range_margin = 0.125; // symbol rates: an offset at the range's very end is found

bool holds_symbols(Index length, double samples_per_symbol)
{
    return length + 1 >= least_symbols * samples_per_symbol;
}

Index checked_length(const ModulatedEstimator::Settings& settings)
{
    require(holds_symbols(settings.length, settings.samples_per_symbol), "a window",
            "at least " + std::to_string(least_symbols) + " symbols",
            settings.length / settings.samples_per_symbol);
    require(settings.length <= longest_modulated_window, "a window", "at most 2^24 samples",
            settings.length);
    return settings.length;
}

double checked_range(double max_cfo)
{
    require(positive("max_cfo", max_cfo) <= whole_band, "max_cfo", "at most 0.5 cycles per sample",
            max_cfo);
    return max_cfo;
}

} // namespace

ModulatedEstimator::ModulatedEstimator(const Settings& settings)
    : d_modulation(modulation_named(settings.modulation)), d_length(checked_length(settings)),
      d_per_symbol(settings.samples_per_symbol),
      d_range(settings.max_cfo ? checked_range(*settings.max_cfo) : 1 / d_per_symbol),
      d_reach(d_range * d_per_symbol + range_margin), d_spectrum(d_length, d_per_symbol),
      d_power(d_modulation), d_levels(d_modulation.levels)
{
    if (d_modulation.staggered && d_per_symbol / 2 >= least_per_msk_symbol)
        d_as_msk = std::make_unique<ModulatedEstimator>(
            Settings{"msk", d_length, d_per_symbol / 2, d_range});
}

bool ModulatedEstimator::is_in_reach(const std::optional<Carrier>& carrier) const
{
    return carrier && std::abs(wrap(carrier->frequency, d_per_symbol)) <= d_reach;
}

// False if the signal fills the window, and the spectrum is as it was.
bool ModulatedEstimator::narrow_to_a_burst(const cfloat* window, const Baseband& signal)
{
    const auto burst = strongest_burst(signal);
    if (!burst)
        return false;
    const auto in_window = [&](Index place) { return place * d_length / signal.count; };
    const Index first = in_window(burst->first);
    d_spectrum.load(window, {first, in_window(burst->first + burst->count) - first});
    return true;
}

std::optional<Carrier> ModulatedEstimator::from_line(Baseband signal)
{
    // The filter has wrapped each end around to the other.
    const auto spoilt =
        Index(signal.per_symbol * std::min(spoilt_symbols, d_spectrum.symbols() / least_symbols));
    const double late = (signal.count - 1) / (2 * signal.per_symbol) -
                        (d_spectrum.span().count - 1) / (2 * d_per_symbol);
    signal.samples += spoilt;
    signal.count -= 2 * spoilt;
    auto carrier = d_power.measure(d_spectrum, signal);
    if (carrier)
        carrier->frequency -= carrier->drift * late;
    return carrier;
}

std::optional<Carrier> ModulatedEstimator::by_power(const cfloat* window)
{
    Baseband signal = d_power.tune(d_spectrum, d_reach);
    if (narrow_to_a_burst(window, signal))
        signal = d_power.tune(d_spectrum, d_reach);
    const auto whole = from_line(signal);
    if ((whole && !whole->doubt) || PowerMethod::snr_at(d_spectrum, signal.centre) < strong_snr)
        return whole;

    // A strong signal with no clear line may wander, and be steady for a shorter time.
    const Span span = d_spectrum.span();
    for (Index count = span.count / 2;
         count >= std::max<double>(span.count / 4, least_retried_symbols * d_per_symbol);
         count /= 2) {
        const Span middle{span.first + (span.count - count) / 2, count};
        d_spectrum.load(window, middle);
        const auto part = from_line(d_power.tune(d_spectrum, d_reach));
        d_spectrum.load(window, span);
        // Its spectrum does not wander, and the whole one is the better witness.
        if (part && !part->doubt && !d_power.doubt_of_spectrum(d_spectrum, part->frequency)) {
            d_spectrum.load(window, middle);
            return part;
        }
    }
    return whole;
}

std::optional<Carrier> ModulatedEstimator::by_levels(const cfloat* window)
{
    for (const auto& band : d_levels.bands(d_spectrum, d_reach)) {
        if (d_spectrum.span().count < d_length)
            d_spectrum.load(window, {0, d_length});
        Baseband signal = d_levels.tune(d_spectrum, band);
        if (narrow_to_a_burst(window, signal))
            signal = d_levels.tune(d_spectrum, band);
        if (const auto carrier = d_levels.measure(d_spectrum, band, signal); is_in_reach(carrier))
            return carrier;
    }
    return std::nullopt;
}

std::optional<Estimate> ModulatedEstimator::measure(const cfloat* window)
{
    if (!d_spectrum.load(window, {0, d_length}))
        return std::nullopt;
    const auto carrier = d_modulation.power ? by_power(window) : by_levels(window);
    const bool found = is_in_reach(carrier);
    if (d_as_msk && (!found || carrier->doubt))
        if (const auto other = d_as_msk->measure(window); other && !other->doubt)
            return other;
    if (!found)
        return std::nullopt;
    Estimate estimate{d_spectrum.span().first, wrap(carrier->frequency / d_per_symbol),
                      std::sqrt(carrier->variance) / d_per_symbol, d_range,
                      to_db(std::clamp(carrier->snr, least_reported_snr, 1 / float_resolution))};
    estimate.doubt = carrier->doubt;
    estimate.add("length", d_spectrum.span().count);
    if (std::abs(carrier->drift) > plain_drift * std::sqrt(carrier->drift_variance))
        estimate.add("drift", carrier->drift / (d_per_symbol * d_per_symbol));
    return estimate;
}

ModulatedScanner::ModulatedScanner(const ModulatedEstimator::Settings& settings)
    : WindowScanner(1, checked_length(settings), settings.length), d_settings(settings),
      d_estimator(settings)
{
}

bool ModulatedScanner::retune(double samples_per_symbol, std::optional<double> max_cfo)
{
    if (samples_per_symbol == d_settings.samples_per_symbol)
        return d_estimator.has_value();
    d_settings.samples_per_symbol = samples_per_symbol;
    d_settings.max_cfo = max_cfo ? std::optional(std::min(*max_cfo, whole_band)) : std::nullopt;
    d_estimator.reset();
    if (samples_per_symbol >= least_per_symbol &&
        holds_symbols(d_settings.length, samples_per_symbol))
        d_estimator.emplace(d_settings);
    return d_estimator.has_value();
}

void ModulatedScanner::measure(Index start)
{
    if (auto estimate = d_estimator ? d_estimator->measure(at(0, start)) : std::nullopt) {
        estimate->offset += start;
        found().push_back(*estimate);
    }
}

} // namespace gr::cfosync::kernel
