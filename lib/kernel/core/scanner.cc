// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/scanner.h"

#include "kernel/simd/correlate.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// A long reach that is seldom used must not drive the samples out of the cache: they move to the
// front as soon as that frees this many times their length.
constexpr Index cheap_move = 8;
constexpr Index usual_push = 8192; // GNU Radio's default buffer

} // namespace

Scanner::Scanner(int channels, Reach reach)
    : d_channels(channels), d_reach(reach),
      d_capacity(2 * (reach.behind + reach.ahead) + usual_push),
      d_stride(d_capacity + reach.ahead + simd::slack), d_samples(channels * d_stride)
{
}

void Scanner::restart(Index first)
{
    d_first = d_end = d_settled = first;
    d_origin = first - d_reach.behind;
    d_finished = false;
    d_found.clear();
    for (int channel = 0; channel < d_channels; ++channel)
        std::fill_n(writable(channel, d_origin), d_reach.behind, cfloat{});
    begin_segment();
}

Index Scanner::make_room(Index keep_from)
{
    const Index oldest = std::min(keep_from, d_settled) - d_reach.behind;
    const Index freed = oldest - d_origin, kept = d_end - oldest;
    // Move no more than is freed, which bounds the cost per sample.
    const bool full = d_origin + d_capacity - d_end < usual_push;
    const bool cheap = freed >= std::max(usual_push, cheap_move * kept);
    if ((full && freed >= kept) || cheap) {
        for (int channel = 0; channel < d_channels; ++channel)
            std::memmove(writable(channel, d_origin), at(channel, oldest), kept * sizeof(cfloat));
        d_origin = oldest;
    }
    return std::min(d_origin + d_capacity - d_end, 2 * usual_push);
}

void Scanner::push(const cfloat* const* channels, Index skip, Index count)
{
    for (int channel = 0; channel < d_channels; ++channel)
        std::copy_n(channels[channel] + skip, count, writable(channel, d_end));
    advance(count);
}

void Scanner::push_interleaved(const cfloat* samples, Index count)
{
    for (int channel = 0; channel < d_channels; ++channel)
        for (Index n = 0; n < count; ++n)
            writable(channel, d_end)[n] = samples[n * d_channels + channel];
    advance(count);
}

void Scanner::advance(Index count)
{
    d_end += count;
    d_settled = std::clamp(scan(d_end), d_settled, d_end);
}

void Scanner::finish()
{
    for (int channel = 0; channel < d_channels; ++channel)
        std::fill_n(writable(channel, d_end), d_reach.ahead, cfloat{});
    d_finished = true;
    scan(d_end + d_reach.ahead);
    d_settled = d_end;
}

std::deque<Estimate> Scanner::scan_recording(const cfloat* samples, Index length)
{
    std::vector<const cfloat*> rows(d_channels);
    for (int channel = 0; channel < d_channels; ++channel)
        rows[channel] = samples + channel * length;
    forget();
    restart(0);
    while (d_end < length)
        push(rows.data(), d_end, std::min(length - d_end, make_room(d_settled)));
    finish();
    return std::exchange(d_found, {});
}

} // namespace gr::cfosync::kernel
