// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/blind/blind_scanner.h"

#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// In subcarriers. After a larger step, or a longer pause, it may be another transmitter.
constexpr double largest_step = 0.25;
constexpr Index most_missed_windows = 2;
constexpr double agreeing_stds = 5; // between two windows, each with that error
// Another signal passes a window's tests now and then. So each window that failed them must be
// outweighed by sound ones. One alone is forgiven at once.
constexpr int most_distrust = 6;
// An offset at the edge of its range may stay this far out, so that noise does not flip it.
constexpr double edge_hysteresis = 0.6;

// The search for the first path: enough symbols to rank the timings, the steps in a prefix, and
// how many steps may pass with no gain.
constexpr Index timing_symbols = 28, timing_steps = 16, fruitless_steps = 3;
constexpr Index windows_per_search = 16; // echoes change slowly

Index window_for(const OfdmLayout& layout, int symbols)
{
    return in_range("symbols", symbols, 2, (1 << 24) / layout.symbol()) * layout.symbol();
}

} // namespace

BlindScanner::BlindScanner(std::unique_ptr<Blind> estimator, int symbols)
    : Scanner(1, {0, window_for(estimator->layout(), symbols)}), d_estimator(std::move(estimator)),
      d_size(d_estimator->layout().size), d_prefix(d_estimator->layout().prefix),
      d_window(window_for(d_estimator->layout(), symbols)),
      d_cleaner(d_estimator->layout(), d_window), d_clock(d_estimator->layout())
{
    if (d_estimator->reads_nulls())
        d_pool.emplace(d_estimator->layout());
    end_run();
}

void BlindScanner::begin_segment()
{
    d_next = first();
    d_clock.skip();
}

void BlindScanner::end_run()
{
    d_run_windows = d_missed_windows = 0;
    d_last_cfo.reset();
    d_last_start.reset();
    d_cleaner.forget();
    d_clock.clear();
    if (d_pool)
        d_pool->clear();
}

Index BlindScanner::scan(Index)
{
    for (; d_next + d_window <= end(); d_next += d_window)
        report(d_window);
    // A short rest would only add a poor estimate, unless there is no other.
    const Index rest = end() - d_next;
    if (finished() &&
        rest >= (d_next == first() ? 2 * d_estimator->layout().symbol() : d_window / 2))
        report(rest);
    return d_next;
}

void BlindScanner::report(Index length)
{
    auto guess = measure(length);
    if (guess && d_last_cfo &&
        std::abs(wrap((guess->estimate.cfo - *d_last_cfo) * d_size)) > largest_step) {
        end_run();
        guess = measure(length);
    }
    if (guess && d_pool && settle_integer_cfo(*guess)) {
        // A neighbour may have swayed the fraction, so it is measured again without.
        const auto again = measure(length);
        const double step = again ? wrap((again->estimate.cfo - guess->estimate.cfo) * d_size) : 1;
        if (std::abs(step) < largest_step) {
            const Estimate settled = std::exchange(guess->estimate, again->estimate);
            guess->estimate.cfo = wrap(settled.cfo + step / d_size);
            guess->estimate.cfo_range = settled.cfo_range;
        } else {
            if (d_hindsight)
                d_hindsight->erase(d_next);
            d_pool->clear();
            d_clock.clear();
            if ((guess = again))
                settle_integer_cfo(*guess);
        }
    }
    if (!guess) {
        d_last_start.reset();
        d_clock.skip(); // what comes next may be another burst, on a grid of its own
        if (d_run_windows > 0 && ++d_missed_windows > most_missed_windows)
            end_run();
        return;
    }

    Estimate& estimate = guess->estimate;
    if (guess->integer_cfo == BlindGuess::IntegerCfo::unknown)
        keep_to_one_side(estimate);
    const bool holds_ofdm = !estimate.doubt || estimate.doubt == SymbolTiming::lone;
    if (holds_ofdm && follows_on(estimate))
        estimate.doubt = nullptr;
    if (!holds_ofdm)
        d_distrust = std::min(d_distrust + 1, most_distrust);
    else if (!estimate.doubt && d_distrust > 0 && --d_distrust > 0)
        estimate.doubt = "the windows before it were not OFDM";
    const bool times_the_clock = !estimate.doubt || (holds_ofdm && d_last_start);
    d_last_start.reset();
    if (holds_ofdm)
        d_last_start = d_next + d_cleaner.symbols(0).starts.back();
    if (times_the_clock)
        d_clock.add(d_cleaner.symbols(0), d_next, estimate.cfo * d_size);
    estimate.add("length", length - (estimate.offset - d_next));
    if (const auto ppm = d_clock.ppm()) {
        estimate.add("clock_ppm", ppm->mean);
        estimate.add("clock_ppm_std", ppm->std);
    }
    d_last_cfo = estimate.cfo;
    d_missed_windows = 0;
    ++d_run_windows;
    found().push_back(estimate);
}

std::optional<BlindGuess> BlindScanner::measure(Index length)
{
    if (!d_cleaner.take(at(0, d_next), length))
        return std::nullopt;
    const auto estimate = [&] {
        return d_estimator->estimate(d_cleaner.symbols(d_first_path),
                                     d_cleaner.unfiltered(d_first_path));
    };
    // Between equal echoes the correlation's peak moves about, and the first path does not.
    const bool due = d_windows_since_search++ >= windows_per_search || !d_last_start ||
                     std::abs(wrap(d_next + d_cleaner.symbols(0).starts[0] - *d_last_start,
                                   d_size + d_prefix)) > 1 + d_prefix / timing_steps;
    d_first_path = due ? 0 : d_first_path;
    auto result = estimate();
    const Index first_path = !result.wants_exact_timing ? 0
                             : due ? find_first_path(d_cleaner.symbols(0), result.estimate.cfo)
                                   : d_first_path;
    if (due || !result.wants_exact_timing)
        d_windows_since_search = result.wants_exact_timing ? 0 : windows_per_search;
    if (std::exchange(d_first_path, first_path) != first_path)
        result = estimate();
    result.estimate.offset =
        d_next + std::max<Index>(d_cleaner.symbols(0).starts[0] + first_path, 0);
    if (d_cleaner.doubt() && !result.estimate.doubt)
        result.estimate.doubt = d_cleaner.doubt();
    return result.valid ? std::optional(result) : std::nullopt;
}

// A corrector would follow a guess, so an unknown integer CFO is left out. True if the window is
// worth measuring again, now that its neighbours can be told from it.
bool BlindScanner::settle_integer_cfo(BlindGuess& guess)
{
    Estimate& estimate = guess.estimate;
    const double own = estimate.cfo * d_size;
    if (d_hindsight && d_hindsight->count(d_next))
        d_pool->assume(d_hindsight->at(d_next));
    const auto verdict = d_pool->add(d_estimator->spectrum(), own, d_next);
    estimate.cfo = wrap((verdict ? verdict->cfo : wrap(own)) / d_size);
    estimate.cfo_range = verdict && verdict->sure ? whole_band : 0.5 / d_size;
    guess.integer_cfo = verdict ? BlindGuess::IntegerCfo::known : BlindGuess::IntegerCfo::unknown;
    if (d_hindsight && verdict)
        (*d_hindsight)[d_pool->first_start()] = d_pool->first_cfo();
    else if (d_hindsight)
        d_hindsight->erase(d_pool->first_start());
    // A guess that far out may have taken a strong neighbour for the signal.
    const bool near = 2 * std::abs(own) < d_size - d_estimator->layout().nulls();
    return (verdict || (guess.clean && near)) &&
           d_cleaner.recentre(verdict ? verdict->cfo : own, guess.clean);
}

bool BlindScanner::follows_on(const Estimate& estimate) const
{
    return d_last_start &&
           std::abs(wrap(estimate.offset - *d_last_start, d_size + d_prefix)) < d_prefix &&
           std::abs(wrap(estimate.cfo - *d_last_cfo, 1.0 / d_size)) <
               agreeing_stds * estimate.cfo_std;
}

// A corrector would follow each flip at the edge of the range.
void BlindScanner::keep_to_one_side(Estimate& estimate) const
{
    if (!d_last_cfo)
        return;
    const double spacing = 1.0 / d_size,
                 near = *d_last_cfo + wrap(estimate.cfo - *d_last_cfo, spacing);
    if (std::max(std::abs(near), std::abs(estimate.cfo)) < edge_hysteresis * spacing)
        estimate.cfo = near;
}

// The correlation peaks at the channel's mean delay. Walk back for as long as the likelihood grows.
Index BlindScanner::find_first_path(const Symbols& symbols, double cfo)
{
    const std::vector<Index> some(
        symbols.starts.begin(), symbols.starts.begin() + std::min(symbols.count(), timing_symbols));
    const auto evidence = [&](Index shift) {
        return d_estimator->timing_evidence({symbols.samples + shift, some}, cfo);
    };
    const Index step = (d_prefix + timing_steps - 1) / timing_steps;
    Index best = 0;
    double most = -HUGE_VAL;
    for (Index shift = step; shift >= std::max(-d_prefix, best - fruitless_steps * step);
         shift -= step)
        if (const double here = evidence(shift); here > most) {
            most = here;
            best = shift;
        }
    return best;
}

} // namespace gr::cfosync::kernel
