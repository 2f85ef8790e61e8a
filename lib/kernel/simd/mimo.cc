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

HWY_INLINE CVec entry(const float* table, Index k)
{
    return {load(table + 2 * k * lanes), load(table + (2 * k + 1) * lanes)};
}

HWY_INLINE void set_entry(CVec value, float* table, Index k)
{
    store(value.re, table + 2 * k * lanes);
    store(value.im, table + (2 * k + 1) * lanes);
}

// Calls body(first bin, place in a table). The last vector overlaps the one before it.
template <typename Body>
HWY_INLINE void for_bins(const MimoShape& shape, Body body)
{
    for (Index bin = 0; bin < shape.bins; bin += lanes)
        body(std::min(bin, shape.bins - lanes), 2 * bin * shape.users * shape.antennas);
}

// take(u, the sum over k of weight(k, u) value(k)). The users' sums run side by side, so that no
// multiply-add waits for the one before.
template <int Users, typename Value, typename Weight, typename Take>
HWY_INLINE void weighted_sums(int terms, Value value, Weight weight, Take take)
{
    CVec sums[Users];
    for (auto& sum : sums)
        sum = czero();
    for (int k = 0; k < terms; ++k) {
        const CVec term = value(k);
        for (int u = 0; u < Users; ++u)
            sums[u] = mul_add(weight(k, u), term, sums[u]);
    }
    for (int u = 0; u < Users; ++u)
        take(u, sums[u]);
}

// Sweeps a positive definite matrix into its inverse. It reads only the upper triangle, which stays
// Hermitian all the way: that halves Gauss-Jordan's work.
template <int Users>
HWY_INLINE void invert(CVec (&matrix)[Users][Users])
{
    for (int p = 0; p < Users; ++p) {
        const Vec inverse = hn::Div(splat(-1.f), hn::Max(matrix[p][p].re, splat(1e-7f)));
        CVec row[Users], scaled[Users];
        // Part by part: GCC copies a whole CVec in halves, and the next load then waits for both.
        for (int k = 0; k < Users; ++k) {
            const CVec& stored = k < p ? matrix[k][p] : matrix[p][k];
            row[k].re = stored.re;
            row[k].im = hn::Mul(stored.im, splat(k < p ? -1.f : 1.f));
            scaled[k].re = hn::Mul(row[k].re, inverse);
            scaled[k].im = hn::Mul(row[k].im, inverse);
        }
        for (int u = 0; u < Users; ++u)
            for (int v = u; v < Users; ++v)
                matrix[u][v] = conj_mul_add(row[u], scaled[v], matrix[u][v]);
        for (int k = 0; k < Users; ++k) {
            CVec& stored = k < p ? matrix[k][p] : matrix[p][k];
            stored.re = hn::Neg(scaled[k].re);
            stored.im = hn::Mul(scaled[k].im, splat(k < p ? 1.f : -1.f));
        }
        matrix[p][p] = {inverse, zero()};
    }
    for (int u = 0; u < Users; ++u)
        for (int v = u; v < Users; ++v) {
            matrix[u][v] = sub(czero(), matrix[u][v]);
            matrix[v][u] = conj(matrix[u][v]);
        }
}

template <int Users>
HWY_INLINE void estimate_channels(const MimoShape& shape, const cfloat* spectra,
                                  const MimoDesign& design, Index bin, float* channels)
{
    const CVec inverse_training = load(design.inverse_training + bin);
    for (int antenna = 0; antenna < shape.antennas; ++antenna) {
        const cfloat* heard = spectra + antenna * shape.antenna_stride + bin;
        weighted_sums<Users>(
            shape.training, [&](int t) HWY_ATTR { return load(heard + t * shape.bins); },
            [&](int t, int u) HWY_ATTR { return splat(design.combiner[t * Users + u]); },
            [&](int u, CVec sum)
                HWY_ATTR { set_entry(mul(sum, inverse_training), channels, antenna * Users + u); });
    }
}

template <int Users>
HWY_INLINE void design_bins(const MimoShape& shape, const MimoDesign& design, const float* h,
                            float* weights, float* variance, float* coupling)
{
    CVec gram[Users][Users];
    for (int u = 0; u < Users; ++u)
        for (int v = u; v < Users; ++v)
            gram[u][v] = splat(design.loading[u * Users + v]);
    for (int a = 0; a < shape.antennas; ++a)
        for (int u = 0; u < Users; ++u) {
            const CVec own = entry(h, a * Users + u);
            for (int v = u; v < Users; ++v)
                gram[u][v] = conj_mul_add(own, entry(h, a * Users + v), gram[u][v]);
        }
    invert(gram);
    for (int u = 0; u < Users; ++u) {
        const Vec own = gram[u][u].re;
        Vec norm = zero();
        for (int v = 0; v < Users; ++v)
            norm = power_add(gram[u][v], norm);
        store(own, variance + u * shape.bins);
        store(hn::Div(norm, hn::Mul(own, own)), coupling + u * shape.bins);
    }
    for (int v = 0; design.mixer && v < Users; ++v)
        weighted_sums<Users>(
            Users, [&](int k) HWY_ATTR { return gram[k][v]; },
            [&](int k, int u) HWY_ATTR { return splat(design.mixer[u * Users + k]); },
            [&](int u, CVec sum) HWY_ATTR { gram[u][v] = sum; });
    for (int a = 0; a < shape.antennas; ++a)
        weighted_sums<Users>(
            Users, [&](int v) HWY_ATTR { return conj(entry(h, a * Users + v)); },
            [&](int v, int u) HWY_ATTR { return gram[u][v]; },
            [&](int u, CVec sum) HWY_ATTR { set_entry(sum, weights, a * Users + u); });
}

void DesignMimo(const MimoShape& shape, const cfloat* spectra, const MimoDesign& design,
                float* channels, float* weights, float* variance, float* coupling)
{
    with_users(shape.users, [&](auto users) HWY_ATTR {
        for_bins(shape, [&](Index bin, Index place) HWY_ATTR {
            estimate_channels<users>(shape, spectra, design, bin, channels + place);
            design_bins<users>(shape, design, channels + place, weights + place, variance + bin,
                               coupling + bin);
        });
    });
}

void ApplyMimo(const MimoShape& shape, const float* weights, const cfloat* spectra,
               const cfloat* factors, cfloat* out, Index user_stride)
{
    with_users(shape.users, [&](auto count) HWY_ATTR {
        constexpr int users = count;
        for_bins(shape, [&](Index bin, Index place) HWY_ATTR {
            weighted_sums<users>(
                shape.antennas,
                [&](int a) HWY_ATTR { return load(spectra + a * shape.antenna_stride + bin); },
                [&](int a, int u) HWY_ATTR { return entry(weights + place, a * users + u); },
                [&](int u, CVec sum)
                    HWY_ATTR { store(mul(sum, splat(factors[u])), out + u * user_stride + bin); });
        });
    });
}

void RebuildMimo(const MimoShape& shape, const float* channels, const cfloat* symbols,
                 Index user_stride, const cfloat* factors, cfloat* out)
{
    with_users(shape.users, [&](auto count) HWY_ATTR {
        constexpr int users = count;
        for_bins(shape, [&](Index bin, Index place) HWY_ATTR {
            CVec sent[users];
            for (int u = 0; u < users; ++u)
                sent[u] = mul(load(symbols + u * user_stride + bin), splat(factors[u]));
            for (int a = 0; a < shape.antennas; ++a) {
                CVec sum = czero();
                for (int u = 0; u < users; ++u)
                    sum = mul_add(entry(channels + place, a * users + u), sent[u], sum);
                store(sum, out + a * shape.bins + bin);
            }
        });
    });
}

void Project(const cfloat* z, Index rows, Index length, const cfloat* basis, int count, cfloat* out,
             Index out_stride)
{
    // A lone filter has no other sums to hide its latency behind, but other rows do as well.
    constexpr int side_by_side = 4;
    Index done = 0;
    for (; count == 1 && done + side_by_side * lanes <= rows; done += side_by_side * lanes)
        weighted_sums<side_by_side>(
            int(length), [&](int t) HWY_ATTR { return splat(std::conj(basis[t])); },
            [&](int t, int k) HWY_ATTR { return load(z + t * rows + done + k * lanes); },
            [&](int k, CVec sum) HWY_ATTR { store(sum, out + done + k * lanes); });
    for (int first = 0; first < count; first += max_users)
        with_users(std::min(count - first, max_users), [&](auto users) HWY_ATTR {
            for (Index row = done; row < rows; row += lanes)
                weighted_sums<users>(
                    int(length), [&](int t) HWY_ATTR { return load(z + t * rows + row); },
                    [&](int t, int u)
                        HWY_ATTR { return splat(std::conj(basis[(first + u) * length + t])); },
                    [&](int u, CVec sum)
                        HWY_ATTR { store(sum, out + (first + u) * out_stride + row); });
        });
}

void FilterCarriers(const cfloat* x, const float* weights, Index taps, Index count, cfloat* out)
{
    constexpr Index side_by_side = 4; // so that no multiply-add waits for the one before
    for (Index n = 0; n < 2 * count; n += side_by_side * lanes) {
        Vec sums[side_by_side];
        for (Vec& sum : sums)
            sum = zero();
        for (Index k = 0; k < taps; ++k)
            for (Index j = 0; j < side_by_side; ++j)
                sums[j] = hn::MulAdd(load(weights + 2 * k * count + n + j * lanes),
                                     load(parts(x + k) + n + j * lanes), sums[j]);
        for (Index j = 0; j < side_by_side; ++j)
            store(sums[j], parts(out) + n + j * lanes);
    }
}

void Weigh(const cfloat* x, const float* gains, cfloat* out, Index count)
{
    for (Index n = 0; n < count; n += lanes) {
        const Index at = std::min(n, count - lanes);
        store(scale(load(x + at), load(gains + at)), out + at);
    }
}

void Subtract(const cfloat* a, const cfloat* b, cfloat* out, Index count)
{
    for (Index n = 0; n < 2 * count; n += lanes) {
        const Index at = std::min(n, 2 * count - lanes);
        store(hn::Sub(load(parts(a) + at), load(parts(b) + at)), parts(out) + at);
    }
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(DesignMimo);
HWY_EXPORT(ApplyMimo);
HWY_EXPORT(RebuildMimo);
HWY_EXPORT(Project);
HWY_EXPORT(FilterCarriers);
HWY_EXPORT(Weigh);
HWY_EXPORT(Subtract);

void design_mimo(const MimoShape& shape, const cfloat* spectra, const MimoDesign& design,
                 float* channels, float* weights, float* variance, float* coupling)
{
    HWY_DYNAMIC_DISPATCH(DesignMimo)(shape, spectra, design, channels, weights, variance, coupling);
}

void apply_mimo(const MimoShape& shape, const float* weights, const cfloat* spectra,
                const cfloat* factors, cfloat* out, Index user_stride)
{
    HWY_DYNAMIC_DISPATCH(ApplyMimo)(shape, weights, spectra, factors, out, user_stride);
}

void rebuild_mimo(const MimoShape& shape, const float* channels, const cfloat* symbols,
                  Index user_stride, const cfloat* factors, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(RebuildMimo)(shape, channels, symbols, user_stride, factors, out);
}

void project(const cfloat* z, Index rows, Index length, const cfloat* basis, int count, cfloat* out,
             Index out_stride)
{
    HWY_DYNAMIC_DISPATCH(Project)(z, rows, length, basis, count, out, out_stride);
}

void filter_carriers(const cfloat* x, const float* weights, Index taps, Index count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(FilterCarriers)(x, weights, taps, count, out);
}

void weigh(const cfloat* x, const float* gains, cfloat* out, Index count)
{
    HWY_DYNAMIC_DISPATCH(Weigh)(x, gains, out, count);
}

void subtract(const cfloat* a, const cfloat* b, cfloat* out, Index count)
{
    HWY_DYNAMIC_DISPATCH(Subtract)(a, b, out, count);
}

} // namespace gr::cfosync::kernel::simd
#endif
