// SPDX-License-Identifier: GPL-3.0-or-later
// The signs of an array, laid out for the loops that fit them. Each lane holds another pilot, so
// that even the smallest sum or matrix fills a vector. One window on its own has its antennas in
// the lanes instead, and then every lane gets the same answer.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::simd
{

constexpr int max_lanes = 16;
using PerLane = std::array<float, max_lanes>;
using UserLanes = std::array<PerLane, max_users>;

int lane_count();

// Floats in a table of so many complex vectors.
inline Index table_floats(Index entries) { return 2 * max_lanes * entries; }

// Offsets are in cycles per pilot.
struct PilotLanes {
    int users, antennas;
    Index pilot_len, length;
    bool quantised;          // otherwise `signs` are whole samples, at the power of signs
    bool one_window;         // the lanes hold antennas
    const cfloat* waveforms; // (users, length): what is heard but for a gain and an offset
    const float* ramp;       // (length): a wave's slope by its offset is j ramp times the wave

    float* signs; // table (rows, length); a dead antenna's are zeros
    float* waves; // table (users, length): the waveforms at the offsets in hand

    Index rows;            // the antennas, or the vectors that they fill
    PerLane live_antennas; // none after a NaN
};

// One window of a small array would leave half of each AVX-512 vector empty, and is faster with
// AVX2 where that is compiled in. All loops over the same PilotLanes must choose alike.
template <typename Loop>
Loop* loop_for(const PilotLanes& pilots, Loop* widest, decltype(widest) avx2)
{
    const bool is_half_empty =
        pilots.one_window && lane_count() == max_lanes && 2 * pilots.antennas <= max_lanes;
    return is_half_empty && avx2 ? avx2 : widest;
}
#define CFOSYNC_DISPATCH_FOR(pilots, Name)                                                         \
    loop_for(pilots, HWY_DYNAMIC_DISPATCH(Name), HWY_CHOOSE_AVX2(Name))

// `count` pilots that lie one after the other, or one window.
void load_signs(ChannelView samples, int count, PilotLanes& pilots);

} // namespace gr::cfosync::kernel::simd
