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

// With the user count known at compile time, the sums over users stay in registers.
template <int Users = 1, typename Body>
HWY_INLINE void with_users(int users, Body body)
{
    if (users == Users)
        body(std::integral_constant<int, Users>());
    else if constexpr (Users < 8)
        with_users<Users + 1>(users, body);
}

HWY_INLINE void invert(CVec (*matrix)[8], int size)
{
    for (int p = 0; p < size; ++p) {
        const Vec inverse = hn::Div(splat(1.f), hn::Max(matrix[p][p].re, splat(1e-7f)));
        matrix[p][p] = splat(cfloat(1));
        for (int column = 0; column < size; ++column)
            matrix[p][column] = scale(matrix[p][column], inverse);
        for (int row = 0; row < size; ++row) {
            if (row == p)
                continue;
            const CVec factor = sub(czero(), matrix[row][p]);
            matrix[row][p] = czero();
            for (int column = 0; column < size; ++column)
                matrix[row][column] = mul_add(factor, matrix[p][column], matrix[row][column]);
        }
    }
}

HWY_INLINE void estimate_channels(const MimoShape& shape, const cfloat* spectra,
                                  const MimoDesign& design, Index bin, float* channels)
{
    const CVec unknow = load(design.unknow + bin);
    for (int antenna = 0; antenna < shape.antennas; ++antenna) {
        CVec heard[8];
        for (int t = 0; t < shape.training; ++t)
            heard[t] =
                mul(load(spectra + antenna * shape.antenna_stride + t * shape.bins + bin), unknow);
        for (int user = 0; user < shape.users; ++user) {
            CVec sum = czero();
            for (int t = 0; t < shape.training; ++t)
                sum = mul_add(heard[t], splat(design.combiner[t * shape.users + user]), sum);
            set_entry(sum, channels, antenna * shape.users + user);
        }
    }
}

void DesignMimo(const MimoShape& shape, const cfloat* spectra, const MimoDesign& design,
                float* channels, float* weights, float* variance, float* coupling)
{
    const int users = shape.users;
    for_bins(shape, [&](Index bin, Index place) HWY_ATTR {
        const float* h = channels + place;
        estimate_channels(shape, spectra, design, bin, channels + place);
        CVec gram[8][8], mixed[8][8];
        for (int u = 0; u < users; ++u)
            for (int v = u; v < users; ++v) {
                CVec sum = splat(design.loading[u * users + v]);
                for (int a = 0; a < shape.antennas; ++a)
                    sum = conj_mul_add(entry(h, a * users + u), entry(h, a * users + v), sum);
                gram[v][u] = {sum.re, hn::Neg(sum.im)};
                gram[u][v] = sum;
            }
        invert(gram, users);

        for (int u = 0; u < users; ++u) {
            const Vec own = gram[u][u].re;
            Vec norm = zero();
            for (int v = 0; v < users; ++v) {
                norm = power_add(gram[u][v], norm);
                mixed[u][v] = design.mixer ? czero() : gram[u][v];
                for (int k = 0; design.mixer && k < users; ++k)
                    mixed[u][v] =
                        mul_add(splat(design.mixer[u * users + k]), gram[k][v], mixed[u][v]);
            }
            store(own, variance + u * shape.bins + bin);
            store(hn::Div(norm, hn::Mul(own, own)), coupling + u * shape.bins + bin);
            for (int a = 0; a < shape.antennas; ++a) {
                CVec sum = czero();
                for (int v = 0; v < users; ++v)
                    sum = conj_mul_add(entry(h, a * users + v), mixed[u][v], sum);
                set_entry(sum, weights + place, a * users + u);
            }
        }
    });
}

void ApplyMimo(const MimoShape& shape, const float* weights, const cfloat* spectra,
               const cfloat* factors, cfloat* out, Index user_stride)
{
    with_users(shape.users, [&](auto count) HWY_ATTR {
        constexpr int users = count;
        for_bins(shape, [&](Index bin, Index place) HWY_ATTR {
            CVec sums[users];
            for (auto& sum : sums)
                sum = czero();
            for (int a = 0; a < shape.antennas; ++a) {
                const CVec y = load(spectra + a * shape.antenna_stride + bin);
                for (int u = 0; u < users; ++u)
                    sums[u] = mul_add(entry(weights + place, a * users + u), y, sums[u]);
            }
            for (int u = 0; u < users; ++u)
                store(mul(sums[u], splat(factors[u])), out + u * user_stride + bin);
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
    for (Index row = 0; row < rows; row += lanes) {
        CVec sums[16];
        for (int k = 0; k < count; ++k)
            sums[k] = czero();
        for (Index t = 0; t < length; ++t) {
            const CVec value = load(z + t * rows + row);
            for (int k = 0; k < count; ++k)
                sums[k] = conj_mul_add(splat(basis[k * length + t]), value, sums[k]);
        }
        for (int k = 0; k < count; ++k)
            store(sums[k], out + k * out_stride + row);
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
        store(hn::Sub(load(reinterpret_cast<const float*>(a) + at),
                      load(reinterpret_cast<const float*>(b) + at)),
              reinterpret_cast<float*>(out) + at);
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
