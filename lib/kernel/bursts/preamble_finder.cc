#include "kernel/bursts/preamble_finder.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

// A running sum in double keeps about this share of the most that it has held, as rounding error.
constexpr double running_sum_residue = 1e-13;

// A start's log-likelihood is about pairs M / (1 - M) at its peak. Neighbouring starts share most
// of their samples, so it is flattened by this factor before it weighs them.
constexpr double posterior_flattening = 0.25;
constexpr double negligible_log_weight = 5; // under 1% of the peak's

// OFDM payload matches itself by chance more often than white noise does, and on all antennas at
// once. A match is suspected of being the last burst's payload if all of these hold.
constexpr Index longest_payload = 256;   // symbols since that burst: 1,500 bytes of BPSK at 64 bins
constexpr double payload_noise_rise = 4; // its "noise" is 6 dB above what that burst showed
constexpr double payload_coherence = 0.72; // below what a true preamble has from 4 dB of SNR

bool is_one_bit(ChannelView samples, Index count)
{
    for (int channel = 0; channel < samples.channels; ++channel) {
        const cfloat* x = samples[channel];
        const float level = std::abs(x[0].real());
        for (Index n = 0; n < count; ++n)
            if (std::abs(x[n].real()) != level || std::abs(x[n].imag()) != level || level == 0)
                return false;
    }
    return true;
}

} // namespace

PreambleFinder::PreambleFinder(PreambleShape shape, int channels, Index search_radius,
                               double false_alarm_rate)
    : d_shape(shape), d_channels(channels), d_search_radius(search_radius),
      d_excerpt_stride(2 * search_radius + shape.length() + 1 + simd::slack),
      d_false_alarm_rate(false_alarm_rate), d_chance(shape.length(), shape.lag(), channels),
      d_excerpt(channels * d_excerpt_stride), d_products(2 * search_radius + 1),
      d_energies(d_products.size()), d_metric(d_products.size()), d_clarity(d_products.size())
{
    set_threshold(std::nullopt);
}

void PreambleFinder::set_threshold(std::optional<double> threshold)
{
    if (threshold)
        require(*threshold > 0 && *threshold < 1, "threshold", "between 0 and 1", *threshold);
    const double pairs = d_shape.pairs() * d_channels, exponent = -std::log(d_false_alarm_rate);
    d_threshold = threshold.value_or(Chance::threshold(pairs, exponent));
    d_false_alarm_exponent = std::min(exponent, -(pairs - 1) * std::log1p(-d_threshold));
}

std::optional<PreambleFinder::Match> PreambleFinder::find(ChannelView samples, Index guess)
{
    const Index from = guess - d_search_radius, positions = 2 * d_search_radius + 1;
    const bool one_bit = is_one_bit(samples + d_shape.lag() / 2, d_shape.pairs());
    copy_excerpt(samples + -d_search_radius, positions);
    compute_metric(positions, one_bit);
    const Index peak = std::max_element(d_clarity.begin(), d_clarity.end()) - d_clarity.begin();
    if (d_metric[peak] < d_threshold)
        return std::nullopt;

    d_chance.measure(excerpt() + peak);
    const double coherence = std::sqrt(d_metric[peak]);
    const Burst burst{from + peak, d_energies[peak] * (1 - coherence)};
    // Signs have the same power in a burst as between bursts, so their noise level tells nothing.
    if (coherence <= d_chance.limit(d_false_alarm_exponent) ||
        (!one_bit && is_payload_of_last_burst(burst, coherence)))
        return std::nullopt;
    d_last_burst = burst;

    const Index position = mean_position(peak, positions);
    return Match{from + position, std::min(d_metric[peak], 1.0), d_clarity[peak], one_bit,
                 excerpt() + position};
}

const double* PreambleFinder::metric(ChannelView samples)
{
    copy_excerpt(samples, d_search_radius);
    compute_metric(d_search_radius, false);
    return d_metric.data();
}

void PreambleFinder::copy_excerpt(ChannelView samples, Index positions)
{
    for (int channel = 0; channel < d_channels; ++channel)
        simd::copy_finite(samples[channel], &d_excerpt[channel * d_excerpt_stride],
                          positions + d_shape.length());
}

void PreambleFinder::compute_metric(Index positions, bool one_bit)
{
    std::fill_n(d_products.begin(), positions, cdouble{});
    std::fill_n(d_energies.begin(), positions, 0.0);
    const Index lag = d_shape.lag(), pairs = d_shape.pairs();
    const double share = 1.0 / pairs;
    for (int channel = 0; channel < d_channels; ++channel) {
        const cfloat* x = excerpt()[channel];
        cdouble product = 0, early = 0, late = 0;
        double energy = 0, most_energy = 0;
        const auto slide = [&](Index n, double sign) {
            const cdouble a = x[n], b = x[n + lag];
            product += sign * (std::conj(a) * b);
            energy += sign * (power(a) + power(b));
            early += sign * a;
            late += sign * b;
        };
        for (Index n = 0; n < pairs; ++n)
            slide(n, 1);
        for (Index d = 0; d < positions; ++d) {
            most_energy = std::max(most_energy, energy);
            const double centred = energy - share * (power(early) + power(late));
            if (centred > running_sum_residue * most_energy) {
                d_products[d] += product - share * (std::conj(early) * late);
                d_energies[d] += centred / 2;
            }
            slide(d + pairs, 1);
            slide(d, -1);
        }
    }
    for (Index d = 0; d < positions; ++d) {
        const cdouble coherence = d_products[d] * (d_energies[d] > 0 ? 1 / d_energies[d] : 0);
        d_metric[d] = power(coherence);
        // Signs that repeat reach 1 in |re| + |im| at any offset, but not in magnitude.
        const double diamond = std::abs(coherence.real()) + std::abs(coherence.imag());
        d_clarity[d] = one_bit ? diamond * diamond : d_metric[d];
    }
}

// The mean of the start's posterior: the peak itself when that is sharp, and at low SNR far less
// often astray than the peak.
Index PreambleFinder::mean_position(Index peak, Index positions) const
{
    const double best = d_clarity[peak];
    const double sharpness = posterior_flattening * d_shape.pairs() / std::max(1 - best, 1e-9);
    double weights = 0, moment = 0;
    for (Index d = 0; d < positions; ++d) {
        const double drop = sharpness * (best - d_clarity[d]);
        if (drop < negligible_log_weight) {
            const double weight = std::exp(-float(drop));
            weights += weight;
            moment += weight * d;
        }
    }
    return std::lround(moment / weights);
}

// A suspect must pass the square of the false-alarm rate, with all antennas counted as one.
bool PreambleFinder::is_payload_of_last_burst(const Burst& burst, double coherence) const
{
    return d_last_burst && burst.start < d_last_burst->start + longest_payload * d_shape.length() &&
           burst.noise_energy > payload_noise_rise * d_last_burst->noise_energy &&
           coherence < payload_coherence &&
           coherence < d_chance.limit_on_one_antenna(2 * d_false_alarm_exponent);
}

} // namespace gr::cfosync::kernel
