// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/pilot_lanes.h"

#include <cstring>

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/pilot_lanes.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/pilot_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

int LaneCount() { return lanes; }

HWY_INLINE Vec sign_of(Vec x) { return hn::IfThenElse(x < zero(), splat(-1.f), splat(1.f)); }

// Fills a row with the samples, and the lanes that have none with zeros.
HWY_INLINE void transpose(const cfloat* first, Index stride, Index count, Index length, float* row)
{
    cfloat* const by_time = reinterpret_cast<cfloat*>(row);
    if (count < lanes)
        std::fill_n(by_time, length * lanes, cfloat{});
    for (Index lane = 0; lane < count; ++lane)
        for (Index n = 0; n < length; ++n)
            std::memcpy(by_time + n * lanes + lane, first + lane * stride + n, sizeof(cfloat));
}

// To the power of signs, in two steps, since a float cannot hold the square of every sample.
HWY_INLINE void normalise(const PilotLanes& pilots, Vec peak, Vec live)
{
    const Index count = pilots.rows * pilots.length;
    const Vec first = splat(1.f) / hn::Max(pilots.one_window ? hn::MaxOfLanes(floats, peak) : peak,
                                           splat(1e-37f));
    Vec energy = zero();
    for (Index k = 0; k < count; ++k)
        energy = power_add(scale(entry(pilots.signs, k), first), energy);
    const Vec second = hn::Sqrt(splat(2.f * pilots.length) * live /
                                hn::Max(over_antennas(pilots, energy), splat(1e-30f)));
    for (Index k = 0; k < count; ++k)
        set_entry(scale(scale(entry(pilots.signs, k), first), second), pilots.signs, k);
}

void LoadSigns(ChannelView samples, int count, PilotLanes& pilots)
{
    const Index length = pilots.length, antennas = pilots.antennas;
    const bool quantised = pilots.quantised;
    pilots.rows = pilots.one_window ? round_up(antennas, lanes) / lanes : antennas;
    Vec live = zero(), spoilt = zero(), peak = zero();
    for (Index row = 0; row < pilots.rows; ++row) {
        float* const signs = pilots.signs + 2 * row * length * lanes;
        if (pilots.one_window)
            transpose(samples[int(row * lanes)], samples.stride,
                      std::min(lanes, antennas - row * lanes), length, signs);
        else
            transpose(samples[int(row)], antennas * samples.stride, count, length, signs);
        CVec sum = czero();
        for (Index n = 0; n < length; ++n) {
            const CVec x = load(reinterpret_cast<const cfloat*>(signs) + n * lanes),
                       sign{sign_of(x.re), sign_of(x.im)};
            sum = add(sum, sign);
            spoilt += x.re * zero() + x.im * zero();
            set_entry({quantised ? sign.re : x.re, quantised ? sign.im : x.im}, signs, n);
        }
        // An antenna whose signs never change is dead.
        const auto changes = hn::Abs(sum.re) + hn::Abs(sum.im) < splat(2.f * length);
        live += hn::IfThenElseZero(changes, splat(1.f));
        for (Index n = 0; n < 2 * length && !(quantised && hn::AllTrue(floats, changes)); ++n) {
            const Vec part = hn::IfThenElseZero(changes, load(signs + n * lanes));
            peak = hn::Max(peak, hn::Abs(part));
            store(part, signs + n * lanes);
        }
    }
    live = over_antennas(pilots, live);
    store(hn::IfThenElseZero(over_antennas(pilots, spoilt) == zero(), live), pilots.live_antennas);
    if (!quantised)
        normalise(pilots, peak, live);
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(LaneCount);
HWY_EXPORT(LoadSigns);

int lane_count() { return HWY_DYNAMIC_DISPATCH(LaneCount)(); }

void load_signs(ChannelView samples, int count, PilotLanes& pilots)
{
    CFOSYNC_DISPATCH_FOR(pilots, LoadSigns)(samples, count, pilots);
}

} // namespace gr::cfosync::kernel::simd
#endif
