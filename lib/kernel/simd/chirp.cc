// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/chirp.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/chirp.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

void Chirp(const cfloat* in, cfloat* out, Index count, std::uint64_t phase, std::uint64_t step,
           std::uint64_t curve, std::uint64_t age)
{
    // Lanes hold 32-bit phases, renewed on a fixed grid of ages. Over this length, rounding the
    // curve costs 1e-5 radians.
    constexpr Index grid = 128;
    constexpr hn::RebindToUnsigned<Floats> words;
    constexpr hn::RebindToSigned<Floats> ints;
    const auto shortened = [&](std::uint64_t word) HWY_ATTR {
        return hn::Set(words, std::uint32_t((word + (1ull << 31)) >> 32));
    };
    const auto bend = shortened(curve), lane_numbers = hn::Iota(words, 0);

    for (Index done = 0; done < count;) {
        const std::uint64_t past_grid = (age + done) % grid, base = age + done - past_grid;
        const Index run = std::min<Index>(count - done, grid - past_grid);
        const auto start = shortened(phase + base * (step + base * curve));
        const auto slope = shortened(step + 2 * base * curve);
        transform(in + done, out + done, run, [&](CVec x, Index n) HWY_ATTR {
            const auto k = hn::Add(hn::Set(words, std::uint32_t(past_grid + n)), lane_numbers);
            const auto word = hn::Add(start, hn::Mul(k, hn::Add(slope, hn::Mul(k, bend))));
            const Vec turn = hn::ConvertTo(floats, hn::BitCast(ints, word));
            return mul(x, phasor_pi(hn::Mul(turn, splat(0x1p-31f))));
        });
        done += run;
    }
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(Chirp);

void chirp(const cfloat* in, cfloat* out, Index count, std::uint64_t phase, std::uint64_t step,
           std::uint64_t curve, std::uint64_t age)
{
    HWY_DYNAMIC_DISPATCH(Chirp)(in, out, count, phase, step, curve, age);
}

} // namespace gr::cfosync::kernel::simd
#endif
