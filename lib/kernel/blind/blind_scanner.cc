#include "kernel/blind/blind_scanner.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

namespace gr::cfosync::kernel
{
namespace
{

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
    if (const auto estimate = measure(length))
        return found().push_back(steadied(*estimate));
    // What comes after a pause may be another transmitter.
    d_last_cfo.reset();
    d_anchored = false;
}

std::optional<Estimate> BlindScanner::measure(Index length)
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
    return result.valid ? std::optional(result.estimate) : std::nullopt;
}

// A corrector would follow each slip of a whole subcarrier. So a window that is unsure of those
// takes them from the last sure one, and does not flip at the edge of its range.
Estimate BlindScanner::steadied(Estimate estimate)
{
    const double spacing = 1.0 / d_estimator->layout().size;
    const bool sure = estimate.cfo_range == 0.5;
    if (d_last_cfo && estimate.cfo_range == spacing / 2) {
        const double step = wrap(estimate.cfo - *d_last_cfo, spacing), near = *d_last_cfo + step;
        d_anchored &= std::abs(step) < spacing / 4;
        if (d_anchored ||
            (std::abs(near) < 0.6 * spacing && std::abs(estimate.cfo) < 0.6 * spacing))
            estimate.cfo = wrap(near);
    }
    d_anchored |= sure;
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
    const std::vector<Index> some(d_starts.begin(),
                                  d_starts.begin() + std::min<Index>(d_starts.size(), 28));
    const auto evidence = [&](Index shift) {
        return d_estimator->timing_evidence({&d_centred[2 * d_prefix + shift], some});
    };
    const Index step = (d_prefix + 15) / 16;
    Index best = 0;
    double most = -HUGE_VAL;
    for (Index shift = step; shift >= std::max(-d_prefix, best - 3 * step); shift -= step)
        if (const double here = evidence(shift); here > most) {
            most = here;
            best = shift;
        }
    return best;
}

} // namespace gr::cfosync::kernel
