#include "kernel/blind/blind_scanner.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

namespace gr::cfosync::kernel
{
namespace
{

// In subcarriers. After a larger step from one window to the next, the nearest integer CFO is no
// longer a safe guess.
constexpr double largest_followed_step = 0.25;
// An offset at the edge of its range may stay this far out, so that noise does not flip it.
constexpr double edge_hysteresis = 0.6;

// The search for the first path: enough symbols to rank the timings, the steps in a prefix, and
// how many steps may pass with no gain.
constexpr Index timing_symbols = 28, timing_steps = 16, fruitless_steps = 3;

Index window_for(const OfdmLayout& layout, int symbols)
{
    return in_range("symbols", symbols, 2, (1 << 24) / layout.symbol()) * layout.symbol();
}

} // namespace

BlindScanner::BlindScanner(std::unique_ptr<Blind> estimator, int symbols)
    : Scanner(1, {0, window_for(estimator->layout(), symbols)}), d_estimator(std::move(estimator)),
      d_prefix(d_estimator->layout().prefix), d_window(window_for(d_estimator->layout(), symbols)),
      d_timing(d_estimator->layout()), d_centred(d_window + 4 * d_prefix + simd::slack)
{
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
    if (const auto guess = measure(length))
        return found().push_back(steadied(*guess));
    // What comes after a pause may be another transmitter.
    d_last_cfo.reset();
    d_anchored = false;
}

std::optional<BlindGuess> BlindScanner::measure(Index length)
{
    if (!std::isfinite(simd::dot(at(0, d_next), at(0, d_next), length).real()))
        return std::nullopt;
    // Zeros on both sides let a symbol overhang.
    cfloat* x = &d_centred[2 * d_prefix];
    simd::copy_centred(at(0, d_next), x, length);
    std::fill_n(x + length, 2 * d_prefix, cfloat{});
    d_timing.find(x, length, d_starts);
    if (d_starts.empty())
        return std::nullopt;
    const Index shift = d_estimator->wants_exact_timing() ? first_path() : 0;
    auto result = d_estimator->estimate({x + shift, d_starts});
    result.estimate.offset = d_next + std::max<Index>(d_starts[0] + shift, 0);
    return result.valid ? std::optional(result) : std::nullopt;
}

// A corrector would follow each slip of a whole subcarrier. So a window that is unsure of those
// takes them from the last sure one, and does not flip at the edge of its range.
Estimate BlindScanner::steadied(const BlindGuess& guess)
{
    const double spacing = 1.0 / d_estimator->layout().size;
    Estimate estimate = guess.estimate;
    if (d_last_cfo && guess.integer_cfo == BlindGuess::IntegerCfo::unknown) {
        const double step = wrap(estimate.cfo - *d_last_cfo, spacing), near = *d_last_cfo + step;
        d_anchored &= std::abs(step) < largest_followed_step * spacing;
        if (d_anchored || (std::abs(near) < edge_hysteresis * spacing &&
                           std::abs(estimate.cfo) < edge_hysteresis * spacing))
            estimate.cfo = wrap(near);
    }
    d_anchored |= guess.integer_cfo == BlindGuess::IntegerCfo::known;
    d_last_cfo = estimate.cfo;
    return estimate;
}

void BlindScanner::begin_segment()
{
    d_next = first();
    d_last_cfo.reset();
    d_anchored = false;
}

// The correlation peaks at the channel's mean delay. Walk back for as long as the likelihood grows.
Index BlindScanner::first_path()
{
    const std::vector<Index> some(
        d_starts.begin(), d_starts.begin() + std::min<Index>(d_starts.size(), timing_symbols));
    const auto evidence = [&](Index shift) {
        return d_estimator->timing_evidence({&d_centred[2 * d_prefix + shift], some});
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
