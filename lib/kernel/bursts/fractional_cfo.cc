// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/bursts/fractional_cfo.h"

#include "kernel/bursts/repeat.h"
#include "kernel/simd/samplewise.h"

namespace gr::cfosync::kernel
{
namespace
{

// A pair's misfit is exponential in noise: 95% of clean ones stay under three times the mean.
constexpr double clean_misfit_limit = 3;

// Below this length the middle half of a prefix has too few pairs to tell its own variance.
constexpr Index shortest_useful_prefix = 8;

// A later prefix with less than this share of the preamble's coherence lies past the burst's end.
// Echoes alone seldom take so much.
constexpr double least_prefix_coherence = 0.6;

// The prefixes' middles are preferred only when clearly cleaner: both variances are rough.
constexpr double middle_handicap = 1.5;

// Prefixes that disagree with the preamble by more deviations are another signal's.
constexpr double most_disagreement = 4;

// With the samples of two equal halves, signs err in whole pairs. This many pairs' worth of error,
// squared, remains when none happens to differ.
constexpr double sign_granularity = 4;

// The colour is measured on this many pairs. White noise shows it plainly in one burst of 150.
constexpr Index colour_pairs = 64;
constexpr double plain_colour = 5;

// Echoes of other symbols spoil the first and last pairs. Start from the middle ones and widen for
// as long as the pairs added are about as clean.
Repeat clean_pairs(PreambleShape shape, ChannelView samples)
{
    // Echoes trail, so more is held back at the start. At the end only a late start does harm.
    const Index left = 3 * shape.cp_len / 4, right = shape.cp_len / 2;
    const Index lag = shape.lag(), pairs = shape.pairs() - left - right;
    const Repeat middle(samples + left, lag, pairs);
    const double size = magnitude(middle.product);
    const cdouble turn = size > 0 ? middle.product / size : 1;
    const double mean_misfit =
        2 * std::max(middle.energy - size, float_resolution * size) / (pairs - 1);

    std::array<cdouble, max_channels> dc_misfits;
    for (int channel = 0; channel < samples.channels; ++channel) {
        const cfloat* x = samples[channel] + left;
        const auto sums = simd::pair_sums(x, x + lag, pairs);
        dc_misfits[channel] = (cdouble(sums.late) - turn * cdouble(sums.early)) / double(pairs);
    }
    const auto widen = [&](Index next, Index step, Index most) {
        double gain = 0, best_gain = 0;
        Index best = 0;
        for (Index added = 1; added <= most; ++added, next += step) {
            gain += clean_misfit_limit * mean_misfit;
            for (int channel = 0; channel < samples.channels; ++channel) {
                const cfloat* x = samples[channel] + next;
                gain -= power(cdouble(x[lag]) - turn * cdouble(x[0]) - dc_misfits[channel]);
            }
            if (gain > best_gain) {
                best_gain = gain;
                best = added;
            }
        }
        return best;
    };
    const Index before = widen(left - 1, -1, left), after = widen(left + pairs, 1, right);
    return {samples + (left - before), lag, before + pairs + after};
}

cdouble undo_arcsine(cdouble z)
{
    return {std::sin(pi / 2 * z.real()), std::sin(pi / 2 * z.imag())};
}

} // namespace

Estimate measure_preamble(PreambleShape shape, ChannelView samples)
{
    const Repeat repeat = clean_pairs(shape, samples);
    Estimate estimate;
    estimate.cfo = repeat.cfo();
    estimate.cfo_std = std::sqrt(repeat.cfo_variance());
    estimate.snr_db = to_db(repeat.snr());
    return estimate;
}

// Each part of the signs' correlation is 2 / pi times the arcsine of the signal's.
Estimate measure_one_bit_preamble(PreambleShape shape, ChannelView signs)
{
    const Index lag = shape.lag(), pairs = shape.pairs();
    const Repeat repeat(signs, lag, pairs);
    const cdouble seen = repeat.product / repeat.energy, undone = undo_arcsine(seen);

    // A pair's product is real or imaginary; carry that scatter through the sine and the angle.
    double real_share = 0;
    const double count = pairs * signs.channels;
    for (int channel = 0; channel < signs.channels; ++channel) {
        const cfloat* x = signs[channel];
        for (Index n = 0; n < pairs; ++n)
            real_share +=
                ((x[n].real() == x[n].imag()) == (x[n + lag].real() == x[n + lag].imag())) / count;
    }
    const double scale = pi / 2 / power(undone);
    const double by_re = -scale * undone.imag() * std::cos(pi / 2 * seen.real());
    const double by_im = scale * undone.real() * std::cos(pi / 2 * seen.imag());
    const double mean = by_re * seen.real() + by_im * seen.imag();
    const double scatter =
        by_re * by_re * real_share + by_im * by_im * (1 - real_share) - mean * mean;
    const double variance = std::max(scatter, 0.0) / count + sign_granularity / (count * count);

    Estimate estimate;
    estimate.cfo = std::arg(undone) / (two_pi * lag);
    estimate.cfo_std = std::sqrt(variance) / (two_pi * lag);
    estimate.snr_db = to_db(Repeat::snr_of(std::min(magnitude(undone), 1 - 1 / count), count));
    return estimate;
}

double noise_colour(PreambleShape shape, const cfloat* samples, double cfo)
{
    const Index lag = shape.lag(), pairs = std::min(lag, colour_pairs);
    const cfloat *early = samples + shape.cp_len,
                 back = std::polar(1.f, float(-two_pi * cfo * lag));
    using Half = std::array<cfloat, colour_pairs + simd::slack>;
    // The second half is added to the first. Returns the energy about the mean.
    const auto combine = [&](cfloat weight, Half& both) {
        for (Index n = 0; n < pairs; ++n)
            both[n] = early[n + lag] * weight + early[n];
        simd::copy_centred(both.data(), both.data(), pairs);
        return simd::moments(both.data(), pairs).energy;
    };
    const auto likeness = [&](const Half& x, Index step) {
        return simd::dot(x.data(), x.data() + step, pairs - step);
    };
    Half noise;
    const float noise_energy = combine(-back, noise);
    if (!(power(likeness(noise, 1) / noise_energy) * pairs > plain_colour))
        return 1;
    Half signal;
    const float signal_energy = combine(back, signal);
    double colour = 1;
    for (Index step = 1; step < pairs / 2; ++step)
        colour += 2 * (std::conj(likeness(signal, step) / signal_energy) *
                       (likeness(noise, step) / noise_energy))
                          .real();
    return std::max(colour, 1.0);
}

// A later symbol's prefix tells about as much as the preamble. It counts for as long as it is as
// coherent and gives the same offset, so a burst that ends early does no harm.
void refine_by_prefixes(PreambleShape shape, ChannelView samples, Index symbols, Estimate& estimate)
{
    const Index lag = shape.fft_len, prefix = shape.cp_len;
    if (prefix < shortest_useful_prefix)
        return;
    const double preamble_coherence = 1 / (1 + std::pow(10, -estimate.snr_db / 10));
    const double variance = estimate.cfo_std * estimate.cfo_std;
    const cdouble back = std::polar(1.0, -two_pi * lag * estimate.cfo);
    // The middles escape the echoes. They lie an eighth of a prefix late, since echoes trail.
    Repeat whole(lag, prefix), middle(lag, prefix / 2);
    for (Index symbol = 1; symbol <= symbols; ++symbol) {
        const ChannelView start = samples + symbol * shape.length();
        const Repeat next(start, lag, prefix);
        const double agreement = (next.product * back).real();
        if (!(agreement > least_prefix_coherence * preamble_coherence * next.energy))
            break;
        whole.add(next);
        middle.add_channels(start + 3 * prefix / 8);
    }
    if (whole.channels == 0)
        return;
    const Repeat& best =
        middle_handicap * middle.cfo_variance() < whole.cfo_variance() ? middle : whole;
    const double step = best.cfo(estimate.cfo) - estimate.cfo, sum = variance + best.cfo_variance();
    if (!(step * step < most_disagreement * most_disagreement * sum))
        return;
    estimate.cfo = wrap(estimate.cfo + step * variance / sum, 1.0 / shape.lag());
    estimate.cfo_std = std::sqrt(variance * best.cfo_variance() / sum);
}

} // namespace gr::cfosync::kernel
