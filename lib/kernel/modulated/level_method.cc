// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/modulated/level_method.h"

#include "kernel/modulated/level_fit.h"
#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>
#include <numeric>

namespace gr::cfosync::kernel
{
namespace
{

constexpr double least_index = 0.15, most_index = 4;
constexpr double survey_step = 0.125, survey_reach = 0.25;
constexpr double floor_share = 0.1;                          // of the band is taken to be empty
constexpr double hump_over_floor = 2.5, deepest_hump = 0.01; // the latter, of the highest
constexpr double filter_slope = 0.25;
constexpr std::size_t most_bands = 5;

constexpr double least_samples = 4; // in each symbol
// A wider band holds too much noise for a phase from single samples.
constexpr double widest_for_phase = 4;

constexpr double faintest_symbol = 0.2;    // of the usual power
constexpr double least_heard_share = 0.85; // which also leaves the fit enough symbols
// Values with no levels give a sharpness of 0, give or take 0.7 over the root of their number.
constexpr double least_sharpness = 0.3, sharpness_deviations = 5;
constexpr double plain_level = 1.9; // deviations: two symbols right on it
constexpr double fewer_levels_scatter = 1.5;
constexpr double noise_variation_allowance = 1.25, filter_variation = 0.1;
constexpr double most_variation = 0.7; // at 0 dB in the band it is 0.75
constexpr double clock_evidence_rate = 0.012, sure_clock_evidence = 12; // the first for each symbol
constexpr double most_strays = 0.08;
// The sharpness that pulses and radios leave, and the variance, over that which the noise explains.
constexpr double distorted_sharpness = 0.82, noise_allowance = 2;
// Of the distance between the outer levels. Filters bend the levels by about this much, however
// long the window.
constexpr double bend_share = 0.003;
constexpr double lopsided_share = 0.02; // of how far the data draw the mean from the middle

// The angles over 2 pi, within 2e-5.
Eigen::ArrayXf cycles_of(const Eigen::ArrayXcf& z)
{
    const Eigen::ArrayXf re = z.real(), im = z.imag();
    const auto sign = [](const Eigen::ArrayXf& x) { return x / (x.abs() + 1e-30f); };
    const Eigen::ArrayXf ratio = (im.abs() - re.abs()) / (im.abs() + re.abs() + 1e-30f),
                         square = ratio.square();
    const auto from_upright =
        0.125f -
        ratio * (0.159030f + square * (-0.051114f + square * (0.023277f - 0.006205f * square)));
    return sign(im) * (0.25f - sign(re) * from_upright);
}

cfloat between(const cfloat* x, double time)
{
    const auto whole = Index(time);
    return x[whole] + float(time - whole) * (x[whole + 1] - x[whole]);
}

// Two signals at once beat, and may take turns to be the stronger. `snr` is that in the band.
bool has_steady_envelope(const Baseband& signal, double snr)
{
    const Eigen::ArrayXf powers = Eigen::ArrayXcf::Map(signal.samples, signal.count).abs2();
    const double variation = powers.square().mean() / std::pow(powers.mean(), 2) - 1;
    const double of_noise = (2 * snr + 1) / std::pow(1 + snr, 2);
    return variation <
           std::min(noise_variation_allowance * of_noise + filter_variation, most_variation);
}

const char* doubt_of(const LevelFit& fit, double noise_variance,
                     const std::optional<LevelFit>& fewer)
{
    // The smoothed steps of two levels also rest on four or more.
    if (fewer && fewer->scatter < fewer_levels_scatter * fit.scatter)
        return "two levels explain it as well";
    if (fit.faintest < plain_level)
        return "one of its levels is missing";
    const double blur =
        std::exp(-2 * pi * pi * noise_allowance * noise_variance / (fit.spacing * fit.spacing));
    if (fit.strays > most_strays || fit.sharpness < distorted_sharpness * blur)
        return "it does not keep to that many levels";
    return nullptr;
}

} // namespace

std::vector<WindowSpectrum::Filter> LevelMethod::bands(const WindowSpectrum& spectrum, double reach)
{
    const double widest = reach + most_index * (d_levels - 1) / 2 + 1;
    const auto steps = Index(std::min(widest, spectrum.band() / 2) / survey_step);
    std::vector<double> levels;
    for (Index k = -steps; k <= steps; ++k)
        levels.push_back(
            spectrum.density(k * survey_step - survey_reach, k * survey_step + survey_reach));
    auto sorted = levels;
    std::sort(sorted.begin(), sorted.end());
    d_floor = sorted[Index(floor_share * sorted.size())];
    const double bar = std::max(hump_over_floor * d_floor, deepest_hump * sorted.back());

    std::vector<std::pair<double, double>> humps;
    for (Index k = 0; k <= 2 * steps; ++k) {
        const double place = (k - steps) * survey_step;
        if (levels[k] > bar && (k == 0 || levels[k - 1] <= bar))
            humps.emplace_back(place, place);
        if (levels[k] > bar)
            humps.back().second = place;
    }
    const double margin = filter_slope * d_levels / 2; // a rare outer level may hardly show
    std::vector<WindowSpectrum::Filter> found;
    while (!humps.empty() && found.size() < most_bands) {
        const double low = humps.front().first, high = humps.back().second;
        found.push_back({(low + high) / 2, (high - low) / 2 + margin, filter_slope});
        humps.erase(-humps.front().second > humps.back().first ? humps.begin() : humps.end() - 1);
    }
    return found;
}

Baseband LevelMethod::tune(WindowSpectrum& spectrum, WindowSpectrum::Filter band)
{
    return spectrum.cut(band, std::max(least_samples, 2.6 * band.edge));
}

// The frequency changes fastest where two symbols meet. So the turn over each half symbol is
// compared with that over the next.
std::optional<LineFit::Line> LevelMethod::find_clock(const Baseband& signal)
{
    const Index half = std::lround(signal.per_symbol / 2), turns = signal.count - half,
                count = turns - half;
    d_changes.resize(signal.count + simd::slack);
    simd::products(signal.samples, signal.samples + 1, signal.count - 1, d_changes.data());
    d_turns.assign(signal.count + simd::slack, 0);
    for (Index lag = 0; lag < half; ++lag)
        simd::add_to(&d_changes[lag], turns, d_turns.data());
    simd::products(d_turns.data(), &d_turns[half], count, d_changes.data());
    for (Index n = 0; n < count; ++n)
        d_changes[n] = -d_changes[n].real() / (magnitude(d_changes[n]) + 1e-15f);
    simd::copy_centred(d_changes.data(), d_changes.data(), count);
    return d_fit.find_clock(d_changes.data(), count, signal.per_symbol);
}

// The turns, which noise draws towards the band's middle, only count the whole
// cycles.
void LevelMethod::by_phase(const Baseband& signal, Timing timing)
{
    Eigen::ArrayXcf edges(timing.count + 1), turns(timing.count);
    for (Index k = 0; k <= timing.count; ++k)
        edges[k] = between(signal.samples, timing.start_of(k));
    for (Index k = 0; k < timing.count; ++k)
        turns[k] =
            d_turns[Index(timing.start_of(k) + 0.5)] + d_turns[Index(timing.start_of(k + 0.5))];
    const Eigen::ArrayXf fine =
        cycles_of(edges.tail(timing.count) * edges.head(timing.count).conjugate());
    const Eigen::ArrayXf whole = (cycles_of(turns) * float(timing.period) - fine).rint();
    d_frequencies.resize(timing.count);
    Eigen::ArrayXf::Map(d_frequencies.data(), timing.count) =
        (fine + whole) * float(signal.per_symbol / timing.period);
}

void LevelMethod::by_spectrum(const Baseband& signal, Timing timing)
{
    const double usual = simd::moments(signal.samples, signal.count).energy / signal.count;
    d_frequencies.clear();
    for (Index k = 0; k < timing.count; ++k) {
        const Index first = Index(timing.start_of(k)) + 1,
                    count = Index(timing.start_of(k + 1)) + 1 - first;
        // A symbol on a level outside the band leaves only noise, which could pass for another.
        if (simd::moments(signal.samples + first, count).energy > faintest_symbol * usual * count)
            d_frequencies.push_back(float(signal.per_symbol) *
                                    peak_of(signal.samples + first, count, signal.per_symbol));
    }
}

// In cycles per sample: the peak of one symbol's spectrum.
float LevelMethod::peak_of(const cfloat* symbol, Index count, double per_symbol)
{
    constexpr double oversampling = 3;
    Fft& fft = d_ffts[power_of_two_from(oversampling * per_symbol)];
    const Index size = fft.size();
    std::fill(std::copy_n(symbol, count, fft.in()), fft.in() + size, cfloat{});
    const cfloat* bins = fft.run();
    const Index peak = std::max_element(bins, bins + size,
                                        [](cfloat a, cfloat b) { return power(a) < power(b); }) -
                       bins;
    const auto at = [&](Index step) { return magnitude(bins[(peak + step) & (size - 1)]); };
    const float shift = (at(1) - at(-1)) / (2 * (2 * at(0) - at(1) - at(-1)) + 1e-15f);
    return float(wrap((peak + shift) / size));
}

std::optional<Carrier> LevelMethod::measure(const WindowSpectrum& spectrum,
                                            WindowSpectrum::Filter band, const Baseband& signal)
{
    const auto clock = find_clock(signal);
    if (!clock)
        return std::nullopt;
    const double period = 1 / clock->frequency;
    const double meeting = (signal.count - 1) / 2.0 - wrap(clock->phase) * period;
    const double first = meeting - std::floor(meeting / period) * period;
    const Timing timing{first, period, Index((signal.count - 2 - first) / period)};
    const bool narrow = 2 * band.edge <= widest_for_phase;
    narrow ? by_phase(signal, timing) : by_spectrum(signal, timing);
    if (d_frequencies.size() < least_heard_share * timing.count)
        return std::nullopt;

    const auto fit = fit_levels(d_frequencies, d_levels);
    const double count = d_frequencies.size();
    if (!fit || fit->spacing < least_index ||
        fit->sharpness < std::max(least_sharpness, sharpness_deviations * std::sqrt(0.5 / count)))
        return std::nullopt;
    const double level = spectrum.density(band.centre - band.edge, band.centre + band.edge);
    const auto beside = [&](double side) {
        const double place = band.centre + side * (band.edge + 2 * survey_reach);
        return spectrum.density(place - survey_reach, place + survey_reach);
    };
    const double noise = std::max(d_floor, std::min(beside(-1), beside(1)));
    if (!has_steady_envelope(signal, std::max(level / noise - 1, 0.0)))
        return std::nullopt;
    const double snr = std::max(2 * band.edge * (level / noise - 1), least_reported_snr);
    // Of one symbol's frequency, by each method.
    const double variance = (narrow ? 2 * band.edge : 6) / (two_pi * two_pi * snr);
    const double lopsided =
        std::accumulate(d_frequencies.begin(), d_frequencies.end(), 0.0) / count - fit->middle;
    const double bend =
        std::hypot(bend_share * (d_levels - 1) * fit->spacing, lopsided_share * lopsided);
    const char* doubt =
        doubt_of(*fit, variance, d_levels > 2 ? fit_levels(d_frequencies, 2) : std::nullopt);
    if (clock->evidence < std::min(count * clock_evidence_rate, sure_clock_evidence))
        doubt = "it shows no clock at that symbol rate";
    return Carrier{signal.centre + fit->middle, fit->variance + bend * bend, snr, doubt};
}

} // namespace gr::cfosync::kernel
