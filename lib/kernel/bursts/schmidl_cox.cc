// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/bursts/schmidl_cox.h"

#include "kernel/bursts/fractional_cfo.h"
#include "kernel/bursts/repeat.h"
#include "kernel/check.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

// The screen sees a preamble up to half a hop from its peak and over fewer pairs, which leaves
// about two thirds of the metric. Passing a little less than that leaves room for noise.
constexpr double screen_share = 0.55;

// Above this threshold the screen's loss to its grid rules, not the noise, so it rises no further.
constexpr double highest_screened_threshold = 0.7;

// Another repeat counts if it has this share of the preamble's strength, and chance would give it
// under once in a hundred.
constexpr double other_repeat_share = 0.6, other_repeat_exponent = 5;

// A single carrier has two or more samples for each symbol, and so at least this many for each
// independent one. OFDM that fills most of its band has fewer.
constexpr double single_carrier_colour = 1.8;
constexpr double symbol_over_colour = 1.5; // for square pulses, and less for any others

// Later prefixes bear a preamble out if they have this share of its coherence. If they speak
// against it, it needs twice the evidence.
constexpr double prefix_share = 0.5, contradicted_factor = 2;

// A hop and a half: the screen's best window may be either neighbour of the true one.
Index search_radius(PreambleShape preamble)
{
    return 3 * BurstScanner::hop_for(preamble.pairs()) / 2;
}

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

    const PreambleShape preamble{size, settings.cp_len};
    const Index symbols_read = 1 + std::max(later, Index(word > 0));
    // Two preambles cannot overlap, but the timing of each may be a quarter of a symbol out.
    const Index hold_off = 3 * symbol / 4;
    return {preamble.lag(),        preamble.pairs(), search_radius(preamble),
            symbols_read * symbol, hold_off,         false,
            settings.held};
}

} // namespace

SchmidlCox::SchmidlCox(const Settings& settings)
    : BurstScanner(in_range("channels", settings.channels, 1, max_channels),
                   checked_shape(settings)),
      d_settings(settings), d_preamble{settings.fft_len, settings.cp_len},
      d_finder(d_preamble, channels(), search_radius(d_preamble), settings.false_alarm_rate)
{
    if (!settings.sync_word2.empty())
        d_integer_cfo.emplace(settings.sync_word2);
    set_threshold(std::nullopt);
}

void SchmidlCox::begin_segment()
{
    BurstScanner::begin_segment();
    d_finder.forget_last_burst();
}

void SchmidlCox::set_threshold(std::optional<double> threshold)
{
    d_finder.set_threshold(threshold);
    set_screen_threshold(screen_share * std::min(d_finder.threshold(), highest_screened_threshold));
}

std::optional<BurstScanner::Burst> SchmidlCox::examine(Index guess)
{
    const auto match = d_finder.find(view(guess), guess);
    if (!match || is_cut_short(match->start))
        return std::nullopt;
    Estimate estimate = measure(*match);
    estimate.add("metric", match->metric);
    if (d_integer_cfo)
        add_integer_cfo(estimate);
    if (estimate.get("sync_word_found") != 1) {
        if (!d_settings.use_even_carriers && is_periodic(*match))
            estimate.doubt = "it repeats as no preamble on the odd carriers does";
        else if (may_be_data(*match, estimate.cfo))
            estimate.doubt = "data could repeat as well by chance";
    }
    return Burst{estimate, match->clarity};
}

// Whatever is simply periodic lies on the even carriers, and would be read a subcarrier out.
bool SchmidlCox::is_periodic(const PreambleFinder::Match& match) const
{
    const Index lag = d_preamble.lag(), pairs = d_preamble.pairs();
    const double strength = magnitude(Repeat(match.copy, lag, pairs).product) / pairs;
    const auto repeats = [&](const Repeat& other) {
        return magnitude(other.product) > other_repeat_share * strength * other.pairs &&
               std::pow(other.coherence(), 2) >
                   Chance::threshold(other.pairs / match.colour + 1, other_repeat_exponent);
    };
    return repeats({match.copy, lag / 2, pairs + lag / 2}) ||
           repeats({view(match.start - lag), lag, lag}) ||
           (later_symbols(match.start) > 0 && repeats({view(match.start + pairs), lag, lag}));
}

// The match has passed a test against Gaussian noise, but data repeat more readily than that. With
// the later symbols' prefixes it must be as rare for random bits.
bool SchmidlCox::may_be_data(const PreambleFinder::Match& match, double cfo) const
{
    const Index later = later_symbols(match.start), prefix = d_preamble.cp_len;
    const bool has_prefixes = later > 0 && prefix > 1,
               narrow = match.colour > single_carrier_colour;
    if (!has_prefixes && !narrow)
        return false;
    const auto evidence = [&](Index pairs, double coherence) {
        const double c = std::isfinite(coherence) ? std::clamp(coherence, 0.0, 1 - 1e-9) : 0;
        // Chernoff's bound for bits. Of a signal that fills the band, half that for noise will do.
        return narrow ? pairs / (symbol_over_colour * match.colour) *
                            ((1 + c) * std::log1p(c) + (1 - c) * std::log1p(-c)) / 2
                      : -pairs * channels() * std::log1p(-c * c) / 2;
    };
    double sum = evidence(d_preamble.pairs(), std::sqrt(match.metric));
    if (has_prefixes && sum / contradicted_factor < d_finder.false_alarm_exponent()) {
        Repeat prefixes(d_preamble.fft_len, prefix);
        for (Index k = 1; k <= later; ++k)
            prefixes.add_channels(view(match.start + k * d_preamble.length()));
        const double turn = two_pi * prefixes.lag * (prefixes.cfo(cfo) - cfo);
        const double agreement = std::cos(turn) * prefixes.coherence();
        sum = agreement > prefix_share * std::sqrt(match.metric)
                  ? sum + evidence(later * prefix, agreement)
                  : sum / contradicted_factor;
    }
    return sum < d_finder.false_alarm_exponent();
}

Index SchmidlCox::later_symbols(Index start) const
{
    return std::min<Index>(d_settings.refine_symbols, (end() - start) / d_preamble.length() - 1);
}

// With over a third of its pairs beyond the segment's edge, a preamble was matched against padding.
bool SchmidlCox::is_cut_short(Index start) const
{
    const Index tolerance = d_preamble.pairs() / 3;
    return start + tolerance < first() || start + d_preamble.length() - tolerance > end();
}

Estimate SchmidlCox::measure(const PreambleFinder::Match& match) const
{
    Estimate estimate = match.one_bit ? measure_one_bit_preamble(d_preamble, match.copy)
                                      : measure_preamble(d_preamble, match.copy);
    estimate.offset = match.start;
    estimate.cfo_range = 0.5 / d_preamble.lag();
    if (!d_settings.use_even_carriers)
        estimate.cfo = wrap(estimate.cfo + estimate.cfo_range, 1.0 / d_preamble.lag());

    if (match.one_bit)
        return estimate;
    refine_by_prefixes(d_preamble, view(match.start), later_symbols(match.start), estimate);
    // On the odd carriers the halves have opposite signs.
    const double seen = estimate.cfo + (d_settings.use_even_carriers ? 0 : estimate.cfo_range);
    estimate.cfo_std *= std::sqrt(noise_colour(d_preamble, match.copy[0], seen));
    return estimate;
}

void SchmidlCox::add_integer_cfo(Estimate& estimate)
{
    const Index window = estimate.offset + d_preamble.length() + (d_settings.cp_len + 1) / 2;
    const auto shift = d_integer_cfo->find(view(window), estimate.cfo);
    estimate.add("sync_word_found", shift && shift->is_the_word);
    if (shift) {
        estimate.cfo = wrap(estimate.cfo + double(shift->carriers) / d_settings.fft_len);
        estimate.cfo_range = whole_band;
    }
}

void SchmidlCox::metric(Index from, Index count, float* out)
{
    // Whole blocks on a fixed grid, so that rounding does not depend on `from` and `count`.
    const Index block = search_radius(d_preamble);
    for (Index index = from; index < from + count;) {
        const Index skipped = (index - first()) % block;
        const Index taken = std::min(block - skipped, from + count - index);
        const double* values = d_finder.metric(view(index - skipped));
        for (Index n = 0; n < taken; ++n)
            *out++ = float(std::min(values[skipped + n], 1.0));
        index += taken;
    }
}

} // namespace gr::cfosync::kernel
