// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/mimo.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/mimo.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// Spectra lie a power of two apart, so one bin of every symbol would fall in a few cache sets. A
// run of so many bins is taken symbol by symbol instead, while its matrices stay in the cache.
constexpr Index bins_at_once = 256;

// Calls body(first bin, place in a table) along a run. The last vector overlaps the one before it.
template <typename Body>
HWY_INLINE void for_bins(const MimoShape& shape, Index first, Body body)
{
    for (Index bin = first; bin < std::min(first + bins_at_once, shape.bins); bin += lanes)
        body(std::min(bin, shape.bins - lanes), 2 * bin * shape.users * shape.antennas);
}

// Sweeps a positive definite matrix into minus its inverse. It has only the upper triangle, which
// stays Hermitian all the way: that halves Gauss-Jordan's work.
template <int Users>
HWY_INLINE void sweep(float* matrix)
{
    for (int p = 0; p < Users; ++p) {
        const Vec inverse =
            hn::Div(splat(-1.f), hn::Max(entry(matrix, p * Users + p).re, splat(1e-7f)));
        HWY_ALIGN float row[2 * Users * lanes], scaled[2 * Users * lanes];
        for (int k = 0; k < Users; ++k) {
            const CVec value =
                k < p ? conj(entry(matrix, k * Users + p)) : entry(matrix, p * Users + k);
            set_entry(value, row, k);
            set_entry(scale(value, inverse), scaled, k);
        }
        unrolled<Users>([&](auto u) HWY_ATTR {
            if (u == p)
                return;
            const CVec own = entry(row, u);
            for (int v = u; v < Users; ++v)
                set_entry(conj_mul_add(own, entry(scaled, v), entry(matrix, u * Users + v)), matrix,
                          u * Users + v);
        });
        for (int k = 0; k < Users; ++k) {
            const CVec value = sub(czero(), entry(scaled, k));
            k < p ? set_entry(conj(value), matrix, k * Users + p)
                  : set_entry(value, matrix, p * Users + k);
        }
        set_entry({inverse, zero()}, matrix, p * Users + p);
    }
}

template <int Users>
HWY_INLINE void estimate_channels(const MimoShape& shape, const MimoDesign& design, Index bin,
                                  float* channels)
{
    for (int antenna = 0; antenna < shape.antennas; ++antenna) {
        const cfloat* heard = design.training[antenna] + bin;
        weighted_sums<Users>(
            shape.training, [&](Index t) HWY_ATTR { return load(heard + t * shape.bins); },
            [&](Index t, int u) HWY_ATTR { return splat(design.combiner[t * Users + u]); },
            [&](int u, CVec sum) HWY_ATTR { set_entry(sum, channels, antenna * Users + u); });
    }
    const CVec inverse_training = load(design.inverse_training + bin);
    for (int k = 0; k < shape.antennas * Users; ++k)
        set_entry(mul(entry(channels, k), inverse_training), channels, k);
}

template <int Users>
HWY_INLINE void design_weights(const MimoShape& shape, const MimoDesign& design, const float* h,
                               float* weights, float* variance, float* coupling)
{
    HWY_ALIGN float gram[2 * Users * Users * lanes];
    unrolled<Users>([&](auto u) HWY_ATTR {
        weighted_sums<Users - u>(
            shape.antennas, [&](Index a) HWY_ATTR { return conj(entry(h, a * Users + u)); },
            [&](Index a, int k) HWY_ATTR { return entry(h, a * Users + u + k); },
            [&](int k, CVec sum) HWY_ATTR {
                const int place = u * Users + u + k;
                set_entry(add(sum, splat(design.loading[place])), gram, place);
            });
    });
    sweep<Users>(gram);
    for (int u = 0; u < Users; ++u)
        for (int v = u; v < Users; ++v) {
            const CVec value = sub(czero(), entry(gram, u * Users + v));
            set_entry(conj(value), gram, v * Users + u);
            set_entry(value, gram, u * Users + v);
        }
    for (int u = 0; u < Users; ++u) {
        const Vec own = entry(gram, u * Users + u).re;
        Vec norm = zero();
        for (int v = 0; v < Users; ++v)
            norm = power_add(entry(gram, u * Users + v), norm);
        store(own, variance + u * shape.bins);
        store(hn::Div(norm, hn::Mul(own, own)), coupling + u * shape.bins);
    }
    for (int v = 0; design.mixer && v < Users; ++v)
        weighted_sums<Users>(
            Users, [&](Index k) HWY_ATTR { return entry(gram, k * Users + v); },
            [&](Index k, int u) HWY_ATTR { return splat(design.mixer[u * Users + k]); },
            [&](int u, CVec sum) HWY_ATTR { set_entry(sum, gram, u * Users + v); });
    for (int a = 0; a < shape.antennas; ++a)
        weighted_sums<Users>(
            Users, [&](Index v) HWY_ATTR { return conj(entry(h, a * Users + v)); },
            [&](Index v, int u) HWY_ATTR { return entry(gram, u * Users + v); },
            [&](int u, CVec sum) HWY_ATTR { set_entry(sum, weights, a * Users + u); });
}

template <int Users>
HWY_INLINE void apply_weights(const MimoShape& shape, const float* weights, const cfloat* spectra,
                              const cfloat* factors, cfloat* symbols)
{
    const Index antenna_stride = shape.antenna_stride(), user_stride = shape.data * shape.bins;
    weighted_sums<Users>(
        shape.antennas, [&](Index a) HWY_ATTR { return load(spectra + a * antenna_stride); },
        [&](Index a, int u) HWY_ATTR { return entry(weights, a * Users + u); },
        [&](int u, CVec sum)
            HWY_ATTR { store(mul(sum, splat(factors[u])), symbols + u * user_stride); });
}

template <int Users>
HWY_NOINLINE void separate(const MimoShape shape, const cfloat* spectra, const MimoDesign design,
                           const MimoResults results)
{
    for (Index first = 0; first < shape.bins; first += bins_at_once) {
        for_bins(shape, first, [&](Index bin, Index place) HWY_ATTR {
            estimate_channels<Users>(shape, design, bin, results.channels + place);
            design_weights<Users>(shape, design, results.channels + place, results.weights + place,
                                  results.variance + bin, results.coupling + bin);
        });
        for (Index t = 0; t < shape.data; ++t)
            for_bins(shape, first, [&](Index bin, Index place) HWY_ATTR {
                apply_weights<Users>(shape, results.weights + place,
                                     spectra + (shape.training + t) * shape.bins + bin,
                                     design.factors + t * Users,
                                     results.symbols + t * shape.bins + bin);
            });
    }
}

void SeparateMimo(const MimoShape& shape, const cfloat* spectra, const MimoDesign& design,
                  const MimoResults& results)
{
    with_users(shape.users,
               [&](auto users) HWY_ATTR { separate<users>(shape, spectra, design, results); });
}

// One symbol of one group of carriers, at every antenna.
template <int Users>
HWY_INLINE void rebuild_symbol(const MimoShape& shape, const float* channels, const cfloat* symbol,
                               Index user_stride, const cfloat* factors, cfloat* heard)
{
    CVec sent[Users];
    for (int u = 0; u < Users; ++u)
        sent[u] = mul(load(symbol + u * user_stride), splat(factors[u]));
    for (int a = 0; a < shape.antennas; ++a) {
        CVec sum = mul(entry(channels, a * Users), sent[0]);
        for (int u = 1; u < Users; ++u)
            sum = mul_add(entry(channels, a * Users + u), sent[u], sum);
        store(sum, heard + a * shape.antenna_stride());
    }
}

void RebuildMimo(const MimoShape shape, const float* channels, const cfloat* training,
                 const cfloat* symbols, const cfloat* factors, cfloat* spectra)
{
    with_users(shape.users, [&](auto users) HWY_ATTR {
        for (Index first = 0; first < shape.bins; first += bins_at_once)
            for (Index t = 0; t < shape.training + shape.data; ++t) {
                const Index data = t - shape.training;
                const cfloat* sent = data < 0 ? training : symbols + data * shape.bins;
                const Index user_stride = data < 0 ? 0 : shape.data * shape.bins;
                for_bins(shape, first, [&](Index bin, Index place) HWY_ATTR {
                    rebuild_symbol<users>(shape, channels + place, sent + bin, user_stride,
                                          factors + t * users, spectra + t * shape.bins + bin);
                });
            }
    });
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(SeparateMimo);
HWY_EXPORT(RebuildMimo);

void separate_mimo(const MimoShape& shape, const cfloat* spectra, const MimoDesign& design,
                   const MimoResults& results)
{
    HWY_DYNAMIC_DISPATCH(SeparateMimo)(shape, spectra, design, results);
}

void rebuild_mimo(const MimoShape& shape, const float* channels, const cfloat* training,
                  const cfloat* symbols, const cfloat* factors, cfloat* spectra)
{
    HWY_DYNAMIC_DISPATCH(RebuildMimo)(shape, channels, training, symbols, factors, spectra);
}

} // namespace gr::cfosync::kernel::simd
#endif
