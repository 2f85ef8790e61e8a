// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/bursts/burst_scanner.h"

#include "kernel/simd/correlate.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

// A preamble is news. If the correlation has changed by under 40% since the window before, squared
// here, it is a steady interferer's.
constexpr double least_change = 0.16;

constexpr Index stride = simd::hop_batch + 2 * simd::slack;
constexpr Index table_size = simd::hop_rows * stride;

// The hops must run this far past a guess before examine() has all that it may read.
Index examine_reach(const BurstScanner::Shape& shape)
{
    return shape.search + shape.length + simd::slack;
}

Index own_look_ahead(const BurstScanner::Shape& shape)
{
    return examine_reach(shape) + shape.search + shape.hold_off + 3 * shape.pairs;
}

} // namespace

// Three to five hops a window: a burst between two grid points loses at most a sixth.
Index BurstScanner::hop_for(Index pairs)
{
    Index hop = 2;
    while (2 * hop * 3 <= pairs)
        hop *= 2;
    return hop;
}

BurstScanner::BurstScanner(int channels, Shape shape)
    : Scanner(channels, {2 * (shape.pairs + shape.search), own_look_ahead(shape) + shape.held}),
      d_shape(shape), d_hop(hop_for(shape.pairs)), d_span(shape.pairs / d_hop),
      d_wait(shape.open_ended ? d_span + 1 : 1), d_hop_tables(channels * table_size),
      d_window_sums(4 * stride), d_metric(stride)
{
}

void BurstScanner::begin_segment()
{
    std::fill(d_hop_tables.begin(), d_hop_tables.end(), 0.f);
    d_recent.fill({});
    d_hops_done = 0;
    d_pending.reset();
}

// A window is numbered by its last hop.
Index BurstScanner::guess_for(Index window) const
{
    return first() + (window + 1 - d_span) * d_hop - (d_shape.pairs - d_span * d_hop) / 2;
}

Index BurstScanner::scan(Index readable)
{
    readable = std::min(readable, end() + own_look_ahead(d_shape));
    // A window is considered once the hops that end d_span + d_wait after its start are summed.
    const Index margin = std::max(d_shape.lag, examine_reach(d_shape) - (d_span + d_wait) * d_hop);
    const Index hops = (readable - margin - first()) / d_hop;
    while (d_hops_done < hops)
        screen(std::min(hops - d_hops_done, simd::hop_batch));

    const Index earliest = guess_for(d_hops_done - d_wait) - d_shape.search;
    release_before(earliest);
    return d_pending ? std::min(d_pending->estimate.offset, earliest) : earliest;
}

void BurstScanner::screen(Index hops)
{
    std::fill(d_window_sums.begin(), d_window_sums.end(), 0.f);
    for (int channel = 0; channel < channels(); ++channel) {
        float* table = &d_hop_tables[channel * table_size];
        simd::hop_sums(at(channel, first() + d_hops_done * d_hop), d_shape.lag, d_hop, hops,
                       table + d_span - 1, stride);
        simd::add_window_sums(table, stride, d_hop, d_span, hops, d_window_sums.data());
        for (float* row = table; row < table + table_size; row += stride)
            for (Index k = 0; k < d_span - 1; ++k)
                row[k] = row[hops + k];
    }
    simd::window_metric(d_window_sums.data(), stride, hops, d_metric.data());

    for (Index n = 0; n < hops; ++n, ++d_hops_done) {
        recent(d_hops_done) = {{d_window_sums[n], d_window_sums[stride + n]}, d_metric[n]};
        const Index window = d_hops_done - d_wait;
        if (recent(window).metric >= d_screen_threshold &&
            (is_new_peak(window) || (d_shape.open_ended && is_end_of_run(window))))
            consider(window);
    }
}

bool BurstScanner::is_new_peak(Index window)
{
    const Window& here = recent(window);
    if (here.metric <= recent(window - 1).metric || here.metric < recent(window + 1).metric)
        return false;
    const cdouble product = here.product, before = recent(window - d_span - 1).product;
    return !(power(product - before) < least_change * power(product)); // true after a NaN
}

// Where the metric falls most from one window to the next that shares no hop with it.
bool BurstScanner::is_end_of_run(Index window)
{
    const auto fall = [&](Index from) {
        return recent(from).metric - recent(from + d_span).metric;
    };
    return fall(window) >= std::max(d_screen_threshold, recent(window).metric / 2) &&
           fall(window) > fall(window - 1) && fall(window) >= fall(window + 1);
}

void BurstScanner::consider(Index window)
{
    const Index guess = guess_for(window);
    // Both rules lead to a preamble of the usual length.
    if (d_shape.open_ended && d_pending &&
        std::abs(guess - d_pending->estimate.offset) < d_shape.search)
        return;
    release_before(guess - d_shape.search);
    auto burst = examine(guess);
    if (!burst || burst->estimate.offset >= end())
        return;
    burst->estimate.offset = std::max(burst->estimate.offset, first());
    release_before(burst->estimate.offset);
    if (!d_pending || burst->clarity > d_pending->clarity)
        d_pending = burst;
}

void BurstScanner::release_before(Index earliest)
{
    if (d_pending && d_pending->estimate.offset + d_shape.hold_off <= earliest) {
        report(d_pending->estimate);
        d_pending.reset();
    }
}

} // namespace gr::cfosync::kernel
