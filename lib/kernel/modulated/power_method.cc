// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/modulated/power_method.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

constexpr double slope = 0.175;                     // half the commonest roll-off
constexpr double msk_edge = 0.42, msk_slope = 0.25; // of the filter that makes its lines clearest
constexpr double coarse_step = 1.0 / 16;
constexpr double line_reach = 0.25; // further from the spectrum's middle, it is another alias
constexpr double most_drift = 1e-4; // symbol rates a symbol: twice a low orbit's at 1,200 Bd

constexpr double signal_edge = 0.8, noise_edge = 1.2; // the noise is measured between these

// Noise passes the first once in 20,000 windows. Another signal's data is less tame.
constexpr double least_evidence = 12, sure_evidence = 18;
constexpr double most_pair_ratio = 3; // between the powers of MSK's two lines, which are equal
constexpr double least_clock_evidence = 5;
constexpr double edge_reach = 0.25, edge_deviations = 4;
constexpr double zone = 0.2, most_tilt = 1.7; // between mirrored zones, from echoes or a filter
constexpr double most_line_share = 0.04, chance_line_bins = 18;
constexpr char off_centre[] = "its spectrum does not centre on that carrier";
constexpr double least_edge_level =
    0.15; // of the middle's. A signal at its true rate has about 0.5

// The mean squared distance from points that lie 2 apart. With no grid at all it is 1/3.
constexpr double most_decision_error = 0.22;
constexpr double decidable_snr = 3.2; // 5 dB, from which MSK stays well within that

// The cubic through x[-1] to x[2], at `t` from 0 to 1.
cfloat interpolated(const cfloat* x, float t)
{
    using Four = Eigen::Array4f;
    const Four weights = Four(-1, 3, -3, 1) / 6 * (t - Four(0, -1, -1, -1)) *
                         (t - Four(1, 1, 0, 0)) * (t - Four(2, 2, 2, 1));
    const auto* parts = reinterpret_cast<const float*>(x - 1);
    const Four sums = Four::Map(parts) * Four(weights[0], weights[0], weights[1], weights[1]) +
                      Four::Map(parts + 4) * Four(weights[2], weights[2], weights[3], weights[3]);
    return {sums[0] + sums[2], sums[1] + sums[3]};
}

} // namespace

double PowerMethod::snr_at(const WindowSpectrum& spectrum, double centre)
{
    const auto level = [&](double low, double high) {
        return spectrum.density(centre + low, centre + high);
    };
    const double noise = (level(-noise_edge, -signal_edge) + level(signal_edge, noise_edge)) / 2;
    return 2 * signal_edge * (level(-signal_edge, signal_edge) / noise - 1);
}

Baseband PowerMethod::tune(WindowSpectrum& spectrum, double reach) const
{
    const double edge = d_modulation.edge;
    double centre = 0, most = 0;
    for (double trial = -reach; trial < reach + coarse_step; trial += coarse_step)
        if (const double level = spectrum.density(trial - edge, trial + edge); level > most) {
            most = level;
            centre = trial;
        }
    // The two edges carry the same data, so they balance with little noise of their own.
    const auto level_at = [&](double place) {
        return spectrum.density(place - slope, place + slope);
    };
    for (double step = 2 * coarse_step; step > coarse_step / 64; step /= 2)
        centre += level_at(centre + edge) > level_at(centre - edge) ? step : -step;
    // Only BPSK is neither timed nor raised beyond its square, and so needs no room to spare.
    const double per_symbol = d_modulation.power == 2 && !d_modulation.paired ? 2 : 3;
    return spectrum.cut({centre, d_modulation.is_msk() ? msk_edge : edge,
                         d_modulation.is_msk() ? msk_slope : slope},
                        per_symbol);
}

// One sample at each peak of the clock, which counts in the signal's samples.
PowerMethod::Symbols PowerMethod::take_symbols(const Baseband& signal, const LineFit::Line& clock)
{
    const double period = 1 / clock.frequency, middle = (signal.count - 1) / 2.0;
    const double peak = middle - wrap(clock.phase) * period;
    const double first = peak - std::floor((peak - 1) / period) * period;
    const auto count = Index((signal.count - 3 - first) / period) + 1;
    d_symbols.resize(count + simd::slack);
    for (Index k = 0; k < count; ++k) {
        const double time = first + k * period;
        d_symbols[k] = interpolated(signal.samples + Index(time), float(time - Index(time)));
    }
    return {{d_symbols.data(), count, signal.per_symbol / period, signal.centre},
            (first - middle) / period + (count - 1) / 2.0};
}

// The power peaks at each symbol.
std::optional<LineFit::Line> PowerMethod::find_clock(const Baseband& signal)
{
    const float mean = simd::moments(signal.samples, signal.count).energy / float(signal.count);
    d_raised.resize(signal.count + simd::slack);
    for (Index n = 0; n < signal.count; ++n)
        d_raised[n] = power(signal.samples[n]) - mean;
    return d_fit.find_clock(d_raised.data(), signal.count, signal.per_symbol);
}

// The angle is multiplied by M. For PSK the magnitude is a less noisy weight than its M-th power,
// but QAM's corners need the weight.
void PowerMethod::raise(const Baseband& signal)
{
    d_raised.resize(signal.count + simd::slack);
    const int order = d_modulation.power;
    simd::raise(signal.samples, d_raised.data(), signal.count, order,
                order > 2 && !d_modulation.levels);
}

std::optional<LineFit::Line> PowerMethod::find_line(const Baseband& signal, double centre)
{
    const double unit = 1 / signal.per_symbol;
    const auto line = d_fit.find(
        d_raised.data(), signal.count,
        {centre * unit, line_reach * unit, d_modulation.power * most_drift * unit * unit});
    // Each line of a pair vouches for the other.
    return line && line->evidence > least_evidence / (1 + d_modulation.is_msk()) ? line
                                                                                 : std::nullopt;
}

// The powers of QAM and MSK keep much of their data. Decided symbols keep none, if they are right.
// `line` turns QAM to its grid, and MSK to the real axis.
std::optional<LineFit::Line> PowerMethod::fit_decisions(const Baseband& symbols, LineFit::Line line)
{
    const bool is_real = !d_modulation.levels;
    const int levels = is_real ? 2 : d_modulation.levels;
    LineFit::unturn(symbols.samples, d_raised.data(), symbols.count, line);
    auto parts = Eigen::Array2Xf::Map(reinterpret_cast<float*>(d_raised.data()), 2, symbols.count);
    const double energy = parts.row(0).square().sum();
    const auto gain = float(std::sqrt((levels * levels - 1) / 3.0 * symbols.count / energy));
    if (!std::isfinite(gain))
        return std::nullopt;
    const auto top = float(levels - 1);
    const Eigen::Array2Xf values = gain * parts;
    parts = 2 * (values.max(-top).min(top) / 2 + (top + 1) / 2).cast<int>().cast<float>() - top;
    if (!((values - parts).row(0).square().mean() < most_decision_error))
        return std::nullopt;
    if (is_real)
        parts.row(1) = 0;
    simd::products(d_raised.data(), symbols.samples, symbols.count, d_raised.data());
    return d_fit.polish(d_raised.data(), symbols.count, line, most_drift);
}

Carrier PowerMethod::carrier_of(const LineFit::Line& line, const Symbols& symbols)
{
    const double pace = symbols.signal.per_symbol;
    return {(line.frequency - line.drift * symbols.late) * pace,
            line.variance * pace * pace,
            0,
            nullptr,
            line.drift * pace * pace,
            line.drift_variance * std::pow(pace, 4)};
}

std::optional<Carrier> PowerMethod::from_one_line(Baseband signal)
{
    const char* doubt = nullptr;
    Symbols taken{signal, 0};
    if (d_modulation.timed) {
        const auto clock = find_clock(signal);
        if (!clock || clock->evidence < least_clock_evidence)
            doubt = "it shows no clock at that symbol rate";
        taken = take_symbols(signal, clock.value_or(LineFit::Line{0, 1 / signal.per_symbol, 0}));
        signal = taken.signal;
    }
    raise(signal);
    // Taken once a symbol, a pair's two lines are one.
    const double side = d_modulation.paired ? 0.5 : 0;
    auto line = find_line(signal, side * signal.per_symbol);
    if (!line)
        return std::nullopt;
    bool is_faint = line->evidence < sure_evidence;
    const double order = d_modulation.power;
    // The fourth power of QAM is negative.
    line = {(line->phase + 0.5) / order, (line->frequency - side) / order, line->drift / order,
            line->variance / (order * order), line->drift_variance / (order * order)};
    if (const auto decided = d_modulation.levels ? fit_decisions(signal, *line) : std::nullopt) {
        line = decided;
        is_faint = false;
    }
    Carrier carrier = carrier_of(*line, taken);
    carrier.doubt = is_faint ? "it is too faint to be sure" : doubt;
    return carrier;
}

// The square of MSK. Its two lines are in phase at each symbol's end.
std::optional<Carrier> PowerMethod::from_two_lines(const Baseband& signal, bool is_strong)
{
    raise(signal);
    const auto upper = find_line(signal, 0.5);
    if (!upper)
        return std::nullopt;
    const double unit = 1 / signal.per_symbol;
    const auto lower =
        d_fit.find(d_raised.data(), signal.count,
                   {upper->frequency - unit, most_rate_error * unit, 0, upper->drift});
    if (!lower || lower->evidence < least_evidence / 2)
        return std::nullopt;
    const LineFit::Line clock{upper->phase - lower->phase, upper->frequency - lower->frequency, 0};
    const double drift = upper->drift / 2;
    Carrier carrier =
        carrier_of({0, (upper->frequency + lower->frequency) / 4, drift,
                    (upper->variance + lower->variance) / 16, upper->drift_variance / 4},
                   {signal, 0});
    const double ratio = upper->strength / lower->strength;
    if (std::max(ratio, 1 / ratio) > most_pair_ratio) {
        carrier.doubt = "its square shows no pair of lines a symbol rate apart";
        return carrier;
    }
    const Symbols symbols = take_symbols(signal, clock);
    const double period = 1 / clock.frequency, turn = upper->frequency * period / 2;
    auto line = fit_decisions(
        symbols.signal, {upper->phase / 2 + turn * symbols.late, turn, drift * period * period});
    if (!line) {
        carrier.doubt = is_strong ? "its symbols are not those of MSK" : nullptr;
        return carrier;
    }
    line->frequency -= 0.25; // by which MSK's axis turns each symbol
    return carrier_of(*line, symbols);
}

// Other signals give lines too, and FSK gives many. So the spectrum must be that of this signal on
// this carrier: smooth, even about it, and with edges that rule out the line's next alias.
const char* PowerMethod::doubt_of_spectrum(const WindowSpectrum& spectrum, double frequency) const
{
    const double edge = d_modulation.edge, aside = 0.5 / d_modulation.power;
    const double tolerance =
        most_tilt * std::exp(edge_deviations * std::sqrt(2 / (zone * spectrum.symbols())));
    for (double near = 0; near < edge; near += zone) {
        const double tilt = spectrum.density(frequency + near, frequency + near + zone) /
                            spectrum.density(frequency - near - zone, frequency - near);
        if (std::max(tilt, 1 / tilt) > tolerance)
            return off_centre;
    }
    if (spectrum.line_share(frequency - edge, frequency + edge) >
        most_line_share + chance_line_bins / (2 * edge * spectrum.symbols()))
        return "it holds a tone, as FSK may";
    const auto pull_back = [&](double away) {
        const double centre = frequency + away;
        return std::copysign(1, -away) *
               spectrum.imbalance(centre - edge, centre + edge, edge_reach);
    };
    for (const double away : {-aside, aside})
        if (pull_back(away) < edge_deviations || pull_back(away / 2) < 0)
            return off_centre;
    return nullptr;
}

std::optional<Carrier> PowerMethod::measure(const WindowSpectrum& spectrum, const Baseband& signal)
{
    const double snr = snr_at(spectrum, signal.centre);
    auto carrier =
        d_modulation.is_msk() ? from_two_lines(signal, snr > decidable_snr) : from_one_line(signal);
    if (!carrier)
        return carrier;
    const double frequency = carrier->frequency += signal.centre;
    carrier->snr = snr;
    const auto near = [&](double place) {
        return spectrum.density(frequency + place - slope, frequency + place + slope);
    };
    if (near(-d_modulation.edge) + near(d_modulation.edge) < 2 * least_edge_level * near(0))
        return std::nullopt; // it is far narrower than its symbol rate
    if (!carrier->doubt)
        carrier->doubt = doubt_of_spectrum(spectrum, frequency);
    return carrier;
}

} // namespace gr::cfosync::kernel
