// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/probit.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/probit.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// The normal density at the root of `square`, within 0.02%, or nearly 0 far out.
HWY_INLINE Vec normal_density(Vec square)
{
    constexpr hn::RebindToSigned<Floats> ints;
    const Vec power =
        hn::Max(hn::MulAdd(square, splat(-0.72134752f), splat(-1.32574806f)), splat(-45.f));
    const auto whole = hn::NearestInt(power);
    const Vec rest = hn::Sub(power, hn::ConvertTo(floats, whole));
    Vec sum = hn::MulAdd(splat(0.05517167f), rest, splat(0.24261112f));
    sum = hn::MulAdd(hn::MulAdd(sum, rest, splat(0.69326099f)), rest, splat(0.99992807f));
    return hn::BitCast(floats, hn::Add(hn::BitCast(ints, sum), hn::ShiftLeft<23>(whole)));
}

// The normal density over its integral up to u, within 0.3%, after Borjesson and Sundberg.
HWY_INLINE Vec mills(Vec u)
{
    const Vec square = hn::Mul(u, u), density = normal_density(square);
    const Vec lower = hn::MulAdd(splat(0.661f), hn::Abs(u),
                                 hn::Mul(splat(0.339f), hn::Sqrt(hn::Add(square, splat(5.51f)))));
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

// Every unknown moves sample n along a s_u[n] ramp[n]^k, where s_u is a user's wave, a is 1, j or
// j gain_u, and k is 0 or 1. So all the equations follow from a few sums for each pair of users.
struct PairMoments {
    CVec proper[max_users][max_users][3];   // of (w_re + w_im) / 2 conj(s_u) s_v ramp^k, for u <= v
    CVec improper[max_users][max_users][3]; // of (w_re - w_im) / 2 s_u s_v ramp^k
    CVec pull[max_users][2];                // of conj(pull) s_u ramp^k

    HWY_INLINE PairMoments() {} // as for CVec
};

// Samples are judged a piece at a time, and summed afterwards: short loops that fill the pipeline.
constexpr Index piece = 32;

struct Judged {
    Vec sum[3], difference[3]; // of the two parts' weights, halved, times ramp^k
    CVec pull[2];

    HWY_INLINE Judged() {}
};

template <int Users>
HWY_INLINE void judge_piece(const ProbitScene& scene, Index antenna, const CVec* gains, Index from,
                            Index count, Judged* judged)
{
    CVec levels[piece];
    for (Index n = 0; n < count; ++n) {
        CVec level = czero();
        for (int u = 0; u < Users; ++u)
            level = mul_add(gains[u], splat(scene.waves[u * scene.length + from + n]), level);
        levels[n].re = level.re;
        levels[n].im = level.im;
    }
    for (Index n = 0; n < count; ++n) {
        CVec pull, weight;
        judge(scene, from + n, antenna, {levels[n].re, levels[n].im}, pull, weight);
        const Vec ramp = splat(scene.ramp[from + n]);
        Vec sum = hn::Mul(splat(0.5f), hn::Add(weight.re, weight.im)),
            difference = hn::Sub(weight.re, sum);
        for (int k = 0; k < 3;
             ++k, sum = hn::Mul(sum, ramp), difference = hn::Mul(difference, ramp)) {
            judged[n].sum[k] = sum;
            judged[n].difference[k] = difference;
        }
        judged[n].pull[0].re = pull.re;
        judged[n].pull[0].im = pull.im;
        judged[n].pull[1].re = hn::Mul(pull.re, ramp);
        judged[n].pull[1].im = hn::Mul(pull.im, ramp);
    }
}

// GCC would copy a whole CVec in halves, which stalls the next load.
HWY_INLINE void add_onto(CVec& total, CVec more, bool first)
{
    total.re = first ? more.re : hn::Add(total.re, more.re);
    total.im = first ? more.im : hn::Add(total.im, more.im);
}

HWY_INLINE void add_piece(const ProbitScene& scene, Index from, Index count, const Judged* judged,
                          PairMoments& moments)
{
    for (int u = 0; u < scene.users; ++u) {
        const cfloat* own = scene.waves + u * scene.length + from;
        CVec pulls[2] = {czero(), czero()};
        for (Index n = 0; n < count; ++n)
            for (int k = 0; k < 2; ++k)
                pulls[k] = add(pulls[k], conj_mul_add({judged[n].pull[k].re, judged[n].pull[k].im},
                                                      splat(own[n]), czero()));
        for (int k = 0; k < 2; ++k)
            add_onto(moments.pull[u][k], pulls[k], from == 0);

        for (int v = u; v < scene.users; ++v) {
            HWY_ALIGN float table[4][piece];
            for (Index n = 0; n < count; n += lanes) {
                const CVec a = load(own + n), b = load(scene.waves + v * scene.length + from + n);
                const CVec proper = conj_mul_add(a, b, czero()), improper = mul(a, b);
                store(proper.re, table[0] + n);
                store(proper.im, table[1] + n);
                store(improper.re, table[2] + n);
                store(improper.im, table[3] + n);
            }
            CVec proper[3] = {czero(), czero(), czero()}, improper[3] = {czero(), czero(), czero()};
            const auto add_weighted = [&](CVec* sums, const Vec* weights, int row,
                                          Index n) HWY_ATTR {
                const Vec re = splat(table[row][n]), im = splat(table[row + 1][n]);
                for (int k = 0; k < 3; ++k) {
                    sums[k].re = hn::MulAdd(weights[k], re, sums[k].re);
                    sums[k].im = hn::MulAdd(weights[k], im, sums[k].im);
                }
            };
            for (Index n = 0; n < count; ++n) {
                add_weighted(proper, judged[n].sum, 0, n);
                add_weighted(improper, judged[n].difference, 2, n);
            }
            for (int k = 0; k < 3; ++k) {
                add_onto(moments.proper[u][v][k], proper[k], from == 0);
                add_onto(moments.improper[u][v][k], improper[k], from == 0);
            }
        }
    }
}

HWY_INLINE void fill_equations(int users, const CVec* gains, const PairMoments& moments,
                               Equations& sums)
{
    const int size = 3 * users;
    for (int u = 0; u < users; ++u) {
        const CVec turn{hn::Neg(gains[u].im), gains[u].re};
        sums[u][size] = moments.pull[u][0].re;
        sums[users + u][size] = hn::Neg(moments.pull[u][0].im);
        sums[2 * users + u][size] = mul(turn, moments.pull[u][1]).re;
        for (int v = 0; v < users; ++v) {
            // What a move along b s_v ramp^k gives with the moves along a s_u is Re(conj(a) this).
            const auto with = [&](CVec b, int k) HWY_ATTR {
                const CVec proper =
                    u <= v ? moments.proper[u][v][k] : conj(moments.proper[v][u][k]);
                return add(mul(b, proper),
                           conj(mul(b, moments.improper[std::min(u, v)][std::max(u, v)][k])));
            };
            const CVec other_turn{hn::Neg(gains[v].im), gains[v].re};
            const CVec real = with({splat(1.f), zero()}, 0),
                       imaginary = with({zero(), splat(1.f)}, 0), turned = with(other_turn, 1);
            sums[u][v] = real.re;
            sums[u][users + v] = imaginary.re;
            sums[users + u][users + v] = imaginary.im;
            sums[u][2 * users + v] = turned.re;
            sums[users + u][2 * users + v] = turned.im;
            sums[2 * users + u][2 * users + v] =
                conj_mul_add(turn, with(other_turn, 2), czero()).re;
        }
    }
}

template <int Users>
HWY_INLINE void accumulate(const ProbitScene& scene, Index antenna, const CVec* gains,
                           Equations& sums)
{
    PairMoments moments;
    Judged judged[piece];
    for (Index from = 0; from < scene.length; from += piece) {
        const Index count = std::min(piece, scene.length - from);
        judge_piece<Users>(scene, antenna, gains, from, count, judged);
        add_piece(scene, from, count, judged, moments);
    }
    fill_equations(Users, gains, moments, sums);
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
