#include "kernel/simd/probit.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/probit.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/complex-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// The normal density over its integral up to u, within 0.3%, after Borjesson and Sundberg.
HWY_INLINE Vec mills(Vec u)
{
    const Vec square = hn::Mul(u, u);
    const Vec lower = hn::MulAdd(splat(0.661f), hn::Abs(u),
                                 hn::Mul(splat(0.339f), hn::Sqrt(hn::Add(square, splat(5.51f)))));
    const Vec exponent = hn::Max(hn::Mul(square, splat(-0.5f)), splat(-30.f));
    const Vec density = hn::Mul(splat(0.3989423f), hn::Exp(floats, exponent));
    return hn::IfThenElse(hn::Lt(u, zero()), lower,
                          hn::Div(hn::Mul(density, lower), hn::Sub(lower, density)));
}

// The log-likelihood's slope and curvature by the level of each part of one sample.
HWY_INLINE void judge_part(bool quantised, Vec sign, Vec level, Vec& pull, Vec& weight)
{
    if (quantised) {
        const Vec margin = hn::Mul(sign, level), ratio = mills(margin);
        pull = hn::Mul(sign, ratio);
        weight = hn::Min(hn::Max(hn::Mul(ratio, hn::Add(ratio, margin)), zero()), hn::Abs(sign));
    } else {
        weight = hn::IfThenZeroElse(hn::Eq(sign, zero()), splat(1.f));
        pull = hn::Mul(weight, hn::Sub(sign, level));
    }
}

HWY_INLINE void judge(const ProbitScene& scene, Index n, Index antenna, CVec level, CVec& pull,
                      CVec& weight)
{
    const CVec sign =
        first(load(scene.signs + n * scene.antennas + antenna), scene.antennas - antenna);
    judge_part(scene.quantised, sign.re, level.re, pull.re, weight.re);
    judge_part(scene.quantised, sign.im, level.im, pull.im, weight.im);
}

HWY_INLINE CVec gain_of(const ProbitScene& scene, int user, Index antenna)
{
    return {load(scene.gains + user * scene.padded() + antenna),
            load(scene.gains + (scene.users + user) * scene.padded() + antenna)};
}

// Unknowns: the gains' real parts, their imaginary parts, the offsets. Only the upper triangle is
// kept, with the right side as the last column.
using Equations = Vec[3 * max_users][3 * max_users + 1];

template <int Users>
HWY_INLINE void accumulate(const ProbitScene& scene, Index antenna, const CVec* gains,
                           Equations& sums)
{
    constexpr int users = Users, size = 3 * users;
    for (Index n = 0; n < scene.length; ++n) {
        // Each unknown's effect on the sample, both parts at once.
        CVec effect[size], level = czero();
        for (int u = 0; u < users; ++u) {
            const CVec wave = splat(scene.waves[u * scene.length + n]), heard = mul(gains[u], wave);
            level = add(level, heard);
            effect[u] = {wave.re, wave.im}; // GCC would copy the whole in halves, which stalls
            effect[users + u] = {hn::Neg(wave.im), wave.re};
            effect[2 * users + u] = scale({hn::Neg(heard.im), heard.re}, splat(scene.ramp[n]));
        }
        CVec pull, weight;
        judge(scene, n, antenna, level, pull, weight);
        for (int row = 0; row < size; ++row) {
            const Vec re = hn::Mul(weight.re, effect[row].re),
                      im = hn::Mul(weight.im, effect[row].im);
            for (int column = row; column < size; ++column)
                sums[row][column] = hn::MulAdd(
                    re, effect[column].re, hn::MulAdd(im, effect[column].im, sums[row][column]));
            sums[row][size] = hn::MulAdd(pull.re, effect[row].re,
                                         hn::MulAdd(pull.im, effect[row].im, sums[row][size]));
        }
    }
}

HWY_INLINE float* equation(const ProbitScene& scene, int row, int column, Index antenna)
{
    return scene.equations + (row * (3 * scene.users + 1) + column) * scene.padded() + antenna;
}

ProbitSums ProbitReduce(const ProbitScene& scene)
{
    const int users = scene.users, size = 3 * users;
    ProbitSums result{};
    for (Index antenna = 0; antenna < scene.antennas; antenna += lanes) {
        CVec gains[max_users];
        for (int u = 0; u < users; ++u)
            gains[u] = gain_of(scene, u, antenna);
        Equations sums;
        for (int row = 0; row < size; ++row)
            for (int column = row; column <= size; ++column)
                sums[row][column] = zero();
        with_users(users,
                   [&](auto count) HWY_ATTR { accumulate<count>(scene, antenna, gains, sums); });

        for (int row = 0; row < 2 * users; ++row) {
            const int u = row % users;
            const Vec precision = splat(scene.precision),
                      gain = row < users ? gains[u].re : gains[u].im;
            const Vec evidence = sums[row][row];
            sums[row][row] = hn::Add(evidence, precision);
            sums[row][size] = hn::NegMulAdd(precision, gain, sums[row][size]);
            result.power += total(hn::Mul(gain, gain));
            result.determined += total(hn::Div(evidence, sums[row][row]));
        }
        for (int p = 0; p < 2 * users; ++p) {
            const Vec pivot = hn::Max(sums[p][p], splat(scene.precision));
            const Vec inverse = hn::Div(splat(1.f), pivot);
            for (int row = p + 1; row <= size; ++row) {
                const Vec factor = hn::Mul(sums[p][row], inverse);
                store(factor, equation(scene, p, row, antenna));
                for (int column = row; row < size && column <= size; ++column)
                    sums[row][column] = hn::NegMulAdd(factor, sums[p][column], sums[row][column]);
            }
        }
        for (int u = 0; u < users; ++u)
            for (int v = u; v <= users; ++v)
                result.normal[u][v] += total(sums[2 * users + u][2 * users + v]);
    }
    return result;
}

void ProbitAdvance(const ProbitScene& scene, const float* change)
{
    const int users = scene.users, size = 3 * users;
    for (Index antenna = 0; antenna < scene.antennas; antenna += lanes) {
        Vec steps[3 * max_users];
        for (int u = 0; u < users; ++u)
            steps[2 * users + u] = splat(change[u]);
        for (int row = 2 * users; row-- > 0;) {
            Vec step = load(equation(scene, row, size, antenna));
            for (int column = row + 1; column < size; ++column)
                step =
                    hn::NegMulAdd(load(equation(scene, row, column, antenna)), steps[column], step);
            steps[row] = step;
            float* gain = scene.gains + row * scene.padded() + antenna;
            store(hn::Add(load(gain), step), gain);
        }
    }
}

template <int Users>
HWY_INLINE void add_segment(const ProbitScene& scene, Index antenna, int segment,
                            ProbitResiduals* users)
{
    CVec pulls[Users];
    Vec information[Users], misfit[Users];
    for (int u = 0; u < Users; ++u) {
        pulls[u] = czero();
        information[u] = misfit[u] = zero();
    }
    for (Index n = segment * scene.length / probit_segments;
         n < (segment + 1) * scene.length / probit_segments; ++n) {
        CVec heard[Users], level = czero(), pull, weight;
        for (int u = 0; u < Users; ++u) {
            heard[u] = mul(gain_of(scene, u, antenna), splat(scene.waves[u * scene.length + n]));
            level = add(level, heard[u]);
        }
        judge(scene, n, antenna, level, pull, weight);
        for (int u = 0; u < Users; ++u) {
            const CVec own = conj_mul_add(heard[u], pull, czero());
            pulls[u] = add(pulls[u], own);
            misfit[u] = hn::MulAdd(own.im, own.im, misfit[u]);
            information[u] = hn::MulAdd(
                weight.re, hn::Mul(heard[u].im, heard[u].im),
                hn::MulAdd(weight.im, hn::Mul(heard[u].re, heard[u].re), information[u]));
        }
    }
    for (int u = 0; u < Users; ++u) {
        users[u].amplitude_pull[segment] += total(pulls[u].re);
        users[u].phase_pull[segment] += total(pulls[u].im);
        users[u].information[segment] += total(information[u]);
        users[u].phase_misfit[segment] += total(misfit[u]);
    }
}

void FindResiduals(const ProbitScene& scene, ProbitResiduals* users)
{
    for (Index antenna = 0; antenna < scene.antennas; antenna += lanes) {
        for (int u = 0; u < scene.users; ++u)
            users[u].gain_power += total(power_add(gain_of(scene, u, antenna), zero()));
        for (int segment = 0; segment < probit_segments; ++segment)
            with_users(scene.users, [&](auto count) HWY_ATTR {
                add_segment<count>(scene, antenna, segment, users);
            });
    }
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(ProbitReduce);
HWY_EXPORT(ProbitAdvance);
HWY_EXPORT(FindResiduals);

ProbitSums probit_reduce(const ProbitScene& scene)
{
    return HWY_DYNAMIC_DISPATCH(ProbitReduce)(scene);
}

std::array<ProbitResiduals, max_users> probit_residuals(const ProbitScene& scene)
{
    std::array<ProbitResiduals, max_users> users{};
    HWY_DYNAMIC_DISPATCH(FindResiduals)(scene, users.data());
    return users;
}

void probit_advance(const ProbitScene& scene, const float* change)
{
    HWY_DYNAMIC_DISPATCH(ProbitAdvance)(scene, change);
}

} // namespace gr::cfosync::kernel::simd
#endif
