// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/demap.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/demap.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// Folds the axis at one bit's boundary, so that the next bit's lies at zero.
HWY_INLINE Vec fold(Vec level, int half_span)
{
    return hn::Sub(splat(float(half_span)), hn::Abs(level));
}

// NaN gives `limit`.
HWY_INLINE Vec at_most(Vec value, Vec limit)
{
    return hn::IfThenElse(hn::Lt(value, limit), value, limit);
}

float AddScatter(const float* levels, const float* weights, Index count, int bits, float* sums)
{
    Vec all = zero();
    for (Index n = 0; n < count; n += lanes) {
        Vec error = load(levels + n);
        for (int half_span = 1 << (bits - 1); half_span > 0; half_span /= 2)
            error = fold(error, half_span);
        const Vec scatter = hn::Mul(load(weights + n), at_most(hn::Mul(error, error), splat(1.f)));
        store(hn::Add(load(sums + n), scatter), sums + n);
        all = hn::Add(all, scatter);
    }
    return total(all);
}

void SoftBits(const float* levels, const float* weights, float gain, Index count, int bits,
              std::uint8_t* rows, Index row_stride)
{
    constexpr hn::Rebind<std::uint8_t, Floats> bytes;
    for (Index n = 0; n < count; n += lanes) {
        const Vec weight = hn::Mul(load(weights + n), splat(gain));
        Vec level = load(levels + n);
        for (int bit = 0; bit < bits; ++bit, level = fold(level, 1 << (bits - bit))) {
            const Vec soft =
                hn::Max(at_most(hn::MulAdd(level, weight, splat(127.5f)), splat(255.f)), zero());
            const auto rounded = hn::DemoteTo(bytes, hn::NearestInt(soft));
            std::uint8_t tail[lanes];
            std::uint8_t* out = rows + bit * row_stride + n;
            hn::StoreU(rounded, bytes, n + lanes <= count ? out : tail);
            if (n + lanes > count)
                std::copy_n(tail, count - n, out);
        }
    }
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(AddScatter);
HWY_EXPORT(SoftBits);

float add_scatter(const float* levels, const float* weights, Index count, int bits, float* sums)
{
    return HWY_DYNAMIC_DISPATCH(AddScatter)(levels, weights, count, bits, sums);
}

void soft_bits(const float* levels, const float* weights, float gain, Index count, int bits,
               std::uint8_t* rows, Index row_stride)
{
    HWY_DYNAMIC_DISPATCH(SoftBits)(levels, weights, gain, count, bits, rows, row_stride);
}

} // namespace gr::cfosync::kernel::simd
#endif
