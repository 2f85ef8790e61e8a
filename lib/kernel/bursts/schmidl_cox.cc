#include "kernel/bursts/schmidl_cox.h"

#include "kernel/check.h"
#include "kernel/simd/samplewise.h"

namespace gr::cfosync::kernel
{
namespace
{

BurstScanner::Shape checked_shape(const SchmidlCox::Settings& settings)
{
    const Index size = settings.fft_len;
    require(size >= 16 && size <= 32768 && size % 2 == 0, "fft_len",
            "an even number from 16 to 32768", size);
    const Index symbol = size + in_range("cp_len", settings.cp_len, 0, size);
    in_range("false_alarm_rate", settings.false_alarm_rate, 1e-30, 0.1);
    const Index word = settings.sync_word2.size();
    require(word == 0 || word == size, "sync_word2", "empty or fft_len values long", word);

    const Index later = in_range("refine_symbols", settings.refine_symbols, 0, 16);

    const Index pairs = symbol - size / 2;
    const Index search = 3 * BurstScanner::hop_for(pairs) / 2;
    return {size / 2, pairs, search, (1 + std::max(later, Index(word > 0))) * symbol,
            3 * symbol / 4};
}

cdouble undo_arcsine(cdouble z)
{
    return {std::sin(pi / 2 * z.real()), std::sin(pi / 2 * z.imag())};
}

} // namespace

SchmidlCox::SchmidlCox(const Settings& settings)
    : BurstScanner(in_range("channels", settings.channels, 1, max_channels),
                   checked_shape(settings)),
      d_settings(settings), d_half(settings.fft_len / 2), d_pairs(d_half + settings.cp_len),
      d_symbol(d_pairs + d_half), d_search(3 * hop_for(d_pairs) / 2),
      d_excerpt_stride(2 * d_search + d_symbol + 1 + simd::slack),
      d_chance(d_symbol, d_half, channels()), d_excerpt(channels() * d_excerpt_stride),
      d_products(2 * d_search + 1), d_energies(d_products.size()), d_metric(d_products.size()),
      d_timing(d_products.size())
{
    if (!settings.sync_word2.empty())
        d_integer_cfo.emplace(settings.sync_word2);
    set_threshold(std::nullopt);
}

void SchmidlCox::begin_segment()
{
    BurstScanner::begin_segment();
    d_last.reset();
}

void SchmidlCox::set_threshold(std::optional<double> threshold)
{
    if (threshold)
        require(*threshold > 0 && *threshold < 1, "threshold", "between 0 and 1", *threshold);
    const double pairs = d_pairs * channels();
    d_rarity = -std::log(d_settings.false_alarm_rate);
    d_threshold = threshold.value_or(Chance::threshold(pairs, d_rarity));
    d_rarity = std::min(d_rarity, -(pairs - 1) * std::log1p(-d_threshold));
    set_screen_threshold(0.55 * std::min(d_threshold, 0.7));
}

std::optional<BurstScanner::Burst> SchmidlCox::examine(Index guess)
{
    const Index from = guess - d_search, positions = 2 * d_search + 1;
    const bool one_bit = is_one_bit(guess + d_half / 2);
    load_excerpt(from, positions + d_symbol);
    compute_metric(positions, one_bit);
    const Index peak =
        std::max_element(d_timing.begin(), d_timing.begin() + positions) - d_timing.begin();
    if (d_metric[peak] < d_threshold || !stands_out(peak, from + peak, one_bit))
        return std::nullopt;

    const Index position = place(peak, positions), start = from + position;
    // What a segment's edge cuts deeply was matched against padding.
    const Index tolerance = d_pairs / 3;
    if (start + tolerance < first() || start + d_symbol - tolerance > end())
        return std::nullopt;
    Estimate estimate = one_bit ? measure_one_bit(start, position) : measure(position);
    estimate.offset = start;
    estimate.cfo_range = 0.5 / d_half;
    if (!d_settings.use_even_carriers)
        estimate.cfo = wrap(estimate.cfo + estimate.cfo_range, 1.0 / d_half);
    if (!one_bit && d_settings.cp_len >= 8)
        refine(estimate);
    if (d_integer_cfo)
        add_integer_cfo(estimate);
    estimate.add("metric", std::min(d_metric[peak], 1.0));
    return Burst{estimate, d_timing[peak]};
}

void SchmidlCox::metric(Index from, Index count, float* out)
{
    // Whole blocks on a fixed grid, so that rounding does not depend on `from` and `count`.
    const Index block = d_search;
    for (Index index = from; index < from + count;) {
        const Index skipped = (index - first()) % block;
        const Index taken = std::min(block - skipped, from + count - index);
        load_excerpt(index - skipped, block + d_symbol);
        compute_metric(block, false);
        for (Index n = 0; n < taken; ++n)
            *out++ = float(std::min(d_metric[skipped + n], 1.0));
        index += taken;
    }
}

void SchmidlCox::load_excerpt(Index from, Index count)
{
    for (int channel = 0; channel < channels(); ++channel)
        simd::copy_finite(at(channel, from), &d_excerpt[channel * d_excerpt_stride], count);
}

bool SchmidlCox::is_one_bit(Index from) const
{
    for (int channel = 0; channel < channels(); ++channel) {
        const cfloat* x = at(channel, from);
        const float level = std::abs(x[0].real());
        for (Index n = 0; n < d_pairs; ++n)
            if (std::abs(x[n].real()) != level || std::abs(x[n].imag()) != level || level == 0)
                return false;
    }
    return true;
}

void SchmidlCox::compute_metric(Index positions, bool one_bit)
{
    std::fill_n(d_products.begin(), positions, cdouble{});
    std::fill_n(d_energies.begin(), positions, 0.0);
    const double share = 1.0 / d_pairs;
    for (int channel = 0; channel < channels(); ++channel) {
        const cfloat* x = excerpt(channel);
        cdouble product = 0, early = 0, late = 0;
        double energy = 0, most_energy = 0;
        const auto slide = [&](Index n, double sign) {
            const cdouble a = x[n], b = x[n + d_half];
            product += sign * (std::conj(a) * b);
            energy += sign * (power(a) + power(b));
            early += sign * a;
            late += sign * b;
        };
        for (Index n = 0; n < d_pairs; ++n)
            slide(n, 1);
        for (Index d = 0; d < positions; ++d) {
            most_energy = std::max(most_energy, energy);
            const double centred = energy - share * (power(early) + power(late));
            // Below this, only the rounding of what has left the window remains.
            if (centred > 1e-13 * most_energy) {
                d_products[d] += product - share * (std::conj(early) * late);
                d_energies[d] += centred / 2;
            }
            slide(d + d_pairs, 1);
            slide(d, -1);
        }
    }
    for (Index d = 0; d < positions; ++d) {
        const cdouble coherence = d_products[d] * (d_energies[d] > 0 ? 1 / d_energies[d] : 0);
        d_metric[d] = power(coherence);
        // Signs that repeat reach 1 in |re| + |im| at any offset, but not in magnitude.
        const double diamond = std::abs(coherence.real()) + std::abs(coherence.imag());
        d_timing[d] = one_bit ? diamond * diamond : d_metric[d];
    }
}

// The mean of the start's posterior: the peak itself when that is sharp, and at low SNR far less
// often astray than the peak.
Index SchmidlCox::place(Index peak, Index positions) const
{
    const double best = d_timing[peak];
    const double sharpness = 0.25 * d_pairs / std::max(1 - best, 1e-9);
    double weights = 0, moment = 0;
    for (Index d = 0; d < positions; ++d) {
        const double drop = sharpness * (best - d_timing[d]);
        if (drop < 5) {
            const double weight = std::exp(-float(drop));
            weights += weight;
            moment += weight * d;
        }
    }
    return std::lround(moment / weights);
}

bool SchmidlCox::stands_out(Index position, Index start, bool one_bit)
{
    d_chance.measure(excerpt(0) + position, d_excerpt_stride);
    const double coherence = std::sqrt(d_metric[position]);
    if (coherence <= d_chance.limit(d_rarity))
        return false;
    // A faint match far above the noise that a recent burst showed is most likely that burst's
    // own data, so it needs stronger evidence.
    const double noise = d_energies[position] * (1 - coherence);
    if (d_last && start < d_last->start + 256 * d_symbol && noise > 4 * d_last->noise && !one_bit &&
        coherence < std::min(0.72, d_chance.limit(2 * d_rarity, true)))
        return false;
    d_last = {start, noise};
    return true;
}

Repeat SchmidlCox::repeat_at(Index position, Index pairs) const
{
    Repeat repeat(d_half, pairs);
    for (int channel = 0; channel < channels(); ++channel)
        repeat.add_channel(excerpt(channel) + position);
    return repeat;
}

// Echoes of other symbols spoil the first and last pairs. Start from the middle ones and widen for
// as long as the pairs added are about as clean.
Repeat SchmidlCox::clean_pairs(Index position) const
{
    const Index left = 3 * d_settings.cp_len / 4, right = d_settings.cp_len / 2;
    const Index start = position + left, pairs = d_pairs - left - right;
    const Repeat middle = repeat_at(start, pairs);
    const double size = magnitude(middle.product);
    const cdouble turn = size > 0 ? middle.product / size : 1;
    const double usual = 2 * std::max(middle.energy - size, 1e-7 * size) / (pairs - 1);

    std::array<cdouble, max_channels> shifts;
    for (int channel = 0; channel < channels(); ++channel) {
        const cfloat* x = excerpt(channel) + start;
        const auto sums = simd::pair_sums(x, x + d_half, pairs);
        shifts[channel] = (cdouble(sums.late) - turn * cdouble(sums.early)) / double(pairs);
    }
    const auto widen = [&](Index next, Index step, Index most) {
        double gain = 0, best_gain = 0;
        Index best = 0;
        for (Index added = 1; added <= most; ++added, next += step) {
            gain += 3 * usual;
            for (int channel = 0; channel < channels(); ++channel) {
                const cfloat* x = excerpt(channel) + next;
                gain -= power(cdouble(x[d_half]) - turn * cdouble(x[0]) - shifts[channel]);
            }
            if (gain > best_gain) {
                best_gain = gain;
                best = added;
            }
        }
        return best;
    };
    const Index before = widen(start - 1, -1, left), after = widen(start + pairs, 1, right);
    return repeat_at(start - before, before + pairs + after);
}

Estimate SchmidlCox::measure(Index position) const
{
    const Repeat repeat = clean_pairs(position);
    Estimate estimate;
    estimate.cfo = repeat.cfo();
    estimate.cfo_std = std::sqrt(repeat.cfo_variance());
    estimate.snr_db = to_db(repeat.snr());
    return estimate;
}

// Each part of the signs' correlation is 2 / pi times the arcsine of the signal's.
Estimate SchmidlCox::measure_one_bit(Index start, Index position) const
{
    const Repeat repeat = repeat_at(position, d_pairs);
    const cdouble seen = repeat.product / repeat.energy, undone = undo_arcsine(seen);

    // A pair's product is real or imaginary; carry that scatter through the sine and the angle.
    double real_share = 0;
    const double count = d_pairs * channels();
    for (int channel = 0; channel < channels(); ++channel) {
        const cfloat* x = at(channel, start);
        for (Index n = 0; n < d_pairs; ++n)
            real_share +=
                ((x[n].real() == x[n].imag()) == (x[n + d_half].real() == x[n + d_half].imag())) /
                count;
    }
    const double scale = pi / 2 / power(undone);
    const double by_re = -scale * undone.imag() * std::cos(pi / 2 * seen.real());
    const double by_im = scale * undone.real() * std::cos(pi / 2 * seen.imag());
    const double mean = by_re * seen.real() + by_im * seen.imag();
    const double scatter =
        by_re * by_re * real_share + by_im * by_im * (1 - real_share) - mean * mean;
    const double variance = std::max(scatter, 0.0) / count + 4 / (count * count);

    Estimate estimate;
    estimate.cfo = std::arg(undone) / (two_pi * d_half);
    estimate.cfo_std = std::sqrt(variance) / (two_pi * d_half);
    estimate.snr_db = to_db(Repeat::snr_of(std::min(magnitude(undone), 1 - 1 / count), count));
    return estimate;
}

// A later symbol's prefix tells about as much as the preamble. It counts for as long as it is as
// coherent and gives the same offset, so a burst that ends early does no harm.
void SchmidlCox::refine(Estimate& estimate) const
{
    const Index lag = d_settings.fft_len, prefix = d_settings.cp_len;
    const double expected = 1 / (1 + std::pow(10, -estimate.snr_db / 10));
    const double variance = estimate.cfo_std * estimate.cfo_std;
    const cdouble back = std::polar(1.0, -two_pi * lag * estimate.cfo);
    Repeat whole(lag, prefix), middle(lag, prefix / 2); // the middle escapes the echoes
    for (int symbol = 1; symbol <= d_settings.refine_symbols; ++symbol) {
        const Index start = estimate.offset + symbol * d_symbol;
        Repeat next(lag, prefix);
        for (int channel = 0; channel < channels(); ++channel)
            next.add_channel(at(channel, start));
        if (!((next.product * back).real() > 0.6 * expected * next.energy) ||
            start + d_symbol > end())
            break;
        whole.add(next);
        for (int channel = 0; channel < channels(); ++channel)
            middle.add_channel(at(channel, start + 3 * prefix / 8));
    }
    if (whole.channels == 0)
        return;
    const Repeat& best = 1.5 * middle.cfo_variance() < whole.cfo_variance() ? middle : whole;
    const double step = best.cfo(estimate.cfo) - estimate.cfo, sum = variance + best.cfo_variance();
    if (!(step * step < 16 * sum))
        return;
    estimate.cfo = wrap(estimate.cfo + step * variance / sum, 1.0 / d_half);
    estimate.cfo_std = std::sqrt(variance * best.cfo_variance() / sum);
}

void SchmidlCox::add_integer_cfo(Estimate& estimate)
{
    const Index window = estimate.offset + d_symbol + (d_settings.cp_len + 1) / 2;
    d_integer_cfo->clear();
    for (int channel = 0; channel < channels(); ++channel)
        d_integer_cfo->add_channel(at(channel, window), estimate.cfo);
    if (const auto shift = d_integer_cfo->shift()) {
        estimate.cfo = wrap(estimate.cfo + double(*shift) / d_settings.fft_len);
        estimate.cfo_range = 0.5;
    }
}

} // namespace gr::cfosync::kernel
