// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/probit.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/probit.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/pilot_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// Signs without errors can be fitted ever better by larger gains. The prior stops that here.
constexpr float most_snr = 100, least_snr = 0.3f;
// The most probable gains have less power than typical ones, by about this factor.
constexpr float typical_gain_power = 3;
// The share of an antenna's power that least squares explains hardly grows above this SNR.
constexpr float highest_told_snr = 10;

constexpr float longest_step = 0.15f; // cycles per pilot, over which the model is nearly linear
// A fit has settled once the offsets move by so many deviations, and the gains' power by this
// factor.
constexpr float settled_step = 0.1f, settled_growth = 1.3f;

constexpr Index piece = ProbitFit::piece;

// The log-likelihood's slope and curvature by the level of one part of a sample.
HWY_INLINE void judge_sign(Vec sign, Vec level, Vec& pull, Vec& weight)
{
    // The slope is the normal density over its integral. Its fourth root is this polynomial, within
    // 0.1% where it matters. Below that span the slope is a line, and above it nothing.
    constexpr float lowest = -3.5f, highest = 5, steepest = 0.95f;
    constexpr float coefficients[] = {-1.495717e-05f, 2.863244e-04f, 1.122207e-03f, -1.09004e-03f,
                                      -2.482751e-02f, -0.1887472f,   0.9453866f};
    const Vec margin = sign * level, held = clamp(margin, splat(lowest), splat(highest));
    Vec root = splat(-8.216971e-06f);
    for (const float coefficient : coefficients)
        root = hn::MulAdd(root, held, splat(coefficient));
    const Vec square = root * root, slope = square * square;
    pull = sign * hn::MulAdd(hn::Max(held - margin, zero()), splat(steepest), slope);
    weight = hn::Abs(sign) * slope * (slope + held);
}

// The same for a whole sample.
HWY_INLINE void judge_sample(Vec sample, Vec level, Vec& pull, Vec& weight)
{
    weight = hn::IfThenZeroElse(sample == zero(), splat(1.f));
    pull = weight * (sample - level);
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
struct Judged {
    HWY_ALIGN float pulls[2 * piece * lanes], weights[2 * piece * lanes]; // by part
};

// Of one row, with its `gains`.
HWY_INLINE void judge_piece(const PilotLanes& pilots, Index row, const float* gains, Index from,
                            Index count, Judged& judged)
{
    HWY_ALIGN float levels[2 * piece * lanes];
    for (int u = 0; u < pilots.users; ++u) {
        const CVec gain = entry(gains, u);
        for (Index n = 0; n < count; ++n) {
            const CVec wave = entry(pilots.waves, u * pilots.length + from + n);
            set_entry(u ? mul_add(gain, wave, entry(levels, n)) : mul(gain, wave), levels, n);
        }
    }
    const float* signs = signs_of(pilots, row) + 2 * from * lanes;
    const auto judge_all = [&](auto judge) HWY_ATTR {
        for (Index at = 0; at < 2 * count * lanes; at += lanes) {
            Vec pull, weight;
            judge(load(signs + at), load(levels + at), pull, weight);
            store(pull, judged.pulls + at);
            store(weight, judged.weights + at);
        }
    };
    pilots.quantised ? judge_all([](auto&&... parts) HWY_ATTR { judge_sign(parts...); })
                     : judge_all([](auto&&... parts) HWY_ATTR { judge_sample(parts...); });
}

// For each pair of users and each sample of a piece: half of conj(s_u) s_v, and of s_u s_v.
HWY_INLINE void multiply_waves(const PilotLanes& pilots, Index from, Index count, float* products)
{
    for (int u = 0; u < pilots.users; ++u)
        for (int v = u; v < pilots.users; ++v, products += 2 * 2 * piece * lanes)
            for (Index n = 0; n < count; ++n) {
                const CVec a = entry(pilots.waves, u * pilots.length + from + n),
                           b = entry(pilots.waves, v * pilots.length + from + n);
                set_entry(scale(conj_mul(a, b), splat(0.5f)), products, 2 * n);
                set_entry(scale(mul(a, b), splat(0.5f)), products, 2 * n + 1);
            }
}

// GCC would copy a whole CVec in halves, which stalls the next load.
HWY_INLINE void add_onto(CVec& total, CVec more, bool first)
{
    total.re = first ? more.re : hn::Add(total.re, more.re);
    total.im = first ? more.im : hn::Add(total.im, more.im);
}

HWY_INLINE void add_piece(const PilotLanes& pilots, Index from, Index count, const Judged& judged,
                          const float* products, PairMoments& moments)
{
    HWY_ALIGN float weights[2 * 3 * piece * lanes]; // their sum and difference, times ramp^k
    for (Index n = 0; n < count; ++n) {
        const CVec parts = entry(judged.weights, n);
        CVec both{parts.re + parts.im, parts.re - parts.im};
        for (int k = 0; k < 3; ++k, both = scale(both, splat(pilots.ramp[from + n])))
            set_entry(both, weights, 3 * n + k);
    }
    const auto add_pair = [&](int u, int v, auto is_own) HWY_ATTR {
        CVec proper[3] = {czero(), czero(), czero()}, improper[3] = {czero(), czero(), czero()};
        for (Index n = 0; n < count; ++n)
            for (int k = 0; k < 3; ++k) {
                const CVec weight = entry(weights, 3 * n + k);
                const CVec plain = entry(products, 2 * n), mirrored = entry(products, 2 * n + 1);
                proper[k].re = hn::MulAdd(weight.re, plain.re, proper[k].re);
                if (!is_own)
                    proper[k].im = hn::MulAdd(weight.re, plain.im, proper[k].im);
                improper[k].re = hn::MulAdd(weight.im, mirrored.re, improper[k].re);
                improper[k].im = hn::MulAdd(weight.im, mirrored.im, improper[k].im);
            }
        for (int k = 0; k < 3; ++k) {
            add_onto(moments.proper[u][v][k], proper[k], from == 0);
            add_onto(moments.improper[u][v][k], improper[k], from == 0);
        }
        products += 2 * 2 * piece * lanes;
    };
    for (int u = 0; u < pilots.users; ++u) {
        CVec plain, sloped;
        match_wave(judged.pulls, pilots.waves + 2 * (u * pilots.length + from) * lanes,
                   pilots.ramp + from, count, plain, sloped);
        add_onto(moments.pull[u][0], plain, from == 0);
        add_onto(moments.pull[u][1], sloped, from == 0);
        add_pair(u, u, std::true_type());
        for (int v = u + 1; v < pilots.users; ++v)
            add_pair(u, v, std::false_type());
    }
}

HWY_INLINE void fill_equations(int users, const float* gains, const PairMoments& moments,
                               Equations& sums)
{
    const int size = 3 * users;
    for (int u = 0; u < users; ++u) {
        const CVec turn{hn::Neg(entry(gains, u).im), entry(gains, u).re};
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
            const CVec other_turn{hn::Neg(entry(gains, v).im), entry(gains, v).re};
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

HWY_INLINE float* gains_of(const PilotLanes& pilots, const ProbitFit& fit, Index row)
{
    return fit.gains + 2 * row * pilots.users * lanes;
}

// Unknown number `unknown` of a row's gains.
HWY_INLINE float* part_of(float* gains, int users, int unknown)
{
    return gains + (unknown < users ? 2 * unknown : 2 * (unknown - users) + 1) * lanes;
}

// What the elimination leaves of one equation of a row's gains.
HWY_INLINE float* factors_of(const PilotLanes& pilots, const ProbitFit& fit, Index row, int unknown)
{
    const int users = pilots.users;
    return fit.scratch + 2 * ProbitFit::scratch_entries(users, row) * lanes +
           unknown * (3 * users + 1) * lanes;
}

// The offsets' normal equations with the gains eliminated.
struct Reduced {
    LaneMatrix normal;
    UserLanes pull{};
    PerLane power{};      // of the gains
    PerLane determined{}; // how many of their parts the data fix, rather than the prior

    HWY_INLINE Reduced(const PilotLanes& pilots, const ProbitFit& fit) : normal(pilots.users)
    {
        for (Index row = 0; row < pilots.rows; ++row) {
            PairMoments moments;
            Judged judged;
            for (Index from = 0; from < pilots.length; from += piece) {
                const Index count = std::min(piece, pilots.length - from);
                if (row == 0 || pilots.length > piece)
                    multiply_waves(pilots, from, count, fit.scratch);
                judge_piece(pilots, row, gains_of(pilots, fit, row), from, count, judged);
                add_piece(pilots, from, count, judged, fit.scratch, moments);
            }
            Equations sums;
            fill_equations(pilots.users, gains_of(pilots, fit, row), moments, sums);
            eliminate_gains(pilots, fit, row, sums);
        }
        for (int u = 0; u < pilots.users; ++u) {
            store(over_antennas(pilots, load(pull[u])), pull[u]);
            for (int v = u; v < pilots.users; ++v) {
                const Vec sum = over_antennas(pilots, normal(u, v).re);
                normal.set_hermitian(u, v,
                                     {u == v ? hn::Max(sum, zero()) + splat(1.f) : sum, zero()});
            }
        }
    }

    HWY_INLINE void eliminate_gains(const PilotLanes& pilots, const ProbitFit& fit, Index row,
                                    Equations& sums)
    {
        const int users = pilots.users, size = 3 * users;
        const Vec precision = load(fit.precision);
        for (int p = 0; p < 2 * users; ++p) {
            const Vec gain = load(part_of(gains_of(pilots, fit, row), users, p)),
                      evidence = sums[p][p];
            sums[p][p] = evidence + precision;
            sums[p][size] = hn::NegMulAdd(precision, gain, sums[p][size]);
            store(load(power) + gain * gain, power);
            store(load(determined) + evidence / sums[p][p], determined);
        }
        for (int p = 0; p < 2 * users; ++p) {
            const Vec inverse = splat(1.f) / hn::Max(sums[p][p], precision);
            float* factors = factors_of(pilots, fit, row, p);
            for (int below = p + 1; below <= size; ++below) {
                const Vec factor = sums[p][below] * inverse;
                store(factor, factors + below * lanes);
                for (int column = below; below < size && column <= size; ++column)
                    sums[below][column] =
                        hn::NegMulAdd(factor, sums[p][column], sums[below][column]);
            }
        }
        for (int u = 0; u < users; ++u) {
            store(load(pull[u]) + sums[2 * users + u][size], pull[u]);
            for (int v = u; v < users; ++v)
                normal.set(u, v, {normal(u, v).re + sums[2 * users + u][2 * users + v], zero()});
        }
    }
};

// MacKay's estimate of the prior.
HWY_INLINE Vec precision_for(Vec power, Vec determined)
{
    return splat(1.f) / clamp(splat(typical_gain_power) * power / (determined + splat(1e-9f)),
                              splat(least_snr), splat(most_snr));
}

// By Bussgang, signs at an SNR of s keep 2 / pi of s / (1 + s) of their power in the signal.
HWY_INLINE void start_gains(const PilotLanes& pilots, const LinearFit& start, ProbitFit& fit)
{
    const int users = pilots.users;
    Vec power = zero();
    for (Index row = 0; row < pilots.rows; ++row) {
        Vec share = zero();
        for (int u = 0; u < users; ++u)
            share += norm(entry(start.gains, row * users + u)) * splat(float(pi / 4));
        const Vec noise_share = hn::Max(splat(1.f) - share, splat(1 / (1 + highest_told_snr)));
        const Vec factor =
            pilots.quantised ? hn::Sqrt(splat(float(pi / 2)) / noise_share) : splat(1.f);
        for (int u = 0; u < users; ++u) {
            const CVec gain = scale(entry(start.gains, row * users + u), factor);
            set_entry(gain, fit.gains, row * users + u);
            power = power_add(gain, power);
        }
    }
    store(precision_for(over_antennas(pilots, power),
                        splat(2.f * users) * load(pilots.live_antennas)),
          fit.precision);
}

// Moves the gains of the `moving` lanes to go with a `change` of the offsets.
HWY_INLINE void advance_gains(const PilotLanes& pilots, const UserLanes& change,
                              hn::Mask<Floats> moving, ProbitFit& fit)
{
    const int users = pilots.users, size = 3 * users;
    for (Index row = 0; row < pilots.rows; ++row) {
        Vec steps[3 * max_users];
        for (int u = 0; u < users; ++u)
            steps[2 * users + u] = load(change[u]);
        for (int p = 2 * users; p-- > 0;) {
            const float* factors = factors_of(pilots, fit, row, p);
            Vec step = load(factors + size * lanes);
            for (int column = p + 1; column < size; ++column)
                step = hn::NegMulAdd(load(factors + column * lanes), steps[column], step);
            steps[p] = step;
            float* gain = part_of(gains_of(pilots, fit, row), users, p);
            store(load(gain) + hn::IfThenElseZero(moving, step), gain);
        }
    }
}

void MaximiseProbit(const PilotLanes& given, const LinearFit& start, ProbitRounds rounds, float low,
                    float high, ProbitFit& fit)
{
    const PilotLanes pilots = given; // a copy, which no store can alias
    start_gains(pilots, start, fit);
    UserLanes cfo = start.cfo, change;
    Vec last_power = zero();
    auto moving = hn::FirstN(floats, lanes);
    for (int round = 0;; ++round) {
        Reduced reduced(pilots, fit);
        reduced.normal.invert();
        auto unsettled = hn::FirstN(floats, round + 1 < rounds.least ? lanes : 0);
        const Vec power = over_antennas(pilots, load(reduced.power));
        unsettled = hn::Or(unsettled, power > splat(settled_growth) * last_power);
        last_power = power;
        for (int u = 0; u < pilots.users; ++u) {
            Vec step = zero();
            for (int v = 0; v < pilots.users; ++v)
                step += reduced.normal(u, v).re * load(reduced.pull[v]);
            const Vec moved = clamp(load(cfo[u]) + clamp(step * splat(rounds.step_share),
                                                         splat(-longest_step), splat(longest_step)),
                                    splat(low), splat(high));
            const Vec variance = reduced.normal(u, u).re;
            step = moved - load(cfo[u]);
            unsettled =
                hn::Or(unsettled, step * step > splat(settled_step * settled_step) * variance);
            store(step, change[u]);
            store(moved, fit.cfo[u]);
            store(variance, fit.variance[u]);
        }
        for (std::size_t note = 0; note < fit.early.size(); ++note)
            if (round <= ProbitFit::noted_rounds[note])
                fit.early[note] = fit.cfo;
        moving = hn::And(moving, unsettled);
        if (round + 1 == rounds.most || hn::AllFalse(floats, moving))
            return;
        advance_gains(pilots, change, moving, fit);
        const Vec precision = precision_for(power, over_antennas(pilots, load(reduced.determined)));
        store(hn::IfThenElse(moving, precision, load(fit.precision)), fit.precision);
        for (int u = 0; u < pilots.users; ++u)
            store(hn::IfThenElse(moving, load(fit.cfo[u]), load(cfo[u])), cfo[u]);
        turn_waves(pilots, cfo);
    }
}

HWY_INLINE void add_to(PerLane& sum, Vec more) { store(load(sum) + more, sum); }

HWY_INLINE void add_residuals(const PilotLanes& pilots, const float* gains, Index from, Index count,
                              const Judged& judged, ProbitResiduals* users)
{
    for (Index n = 0; n < count; ++n) {
        const Index segment = (probit_segments * (from + n + 1) - 1) / pilots.length;
        const CVec weight = entry(judged.weights, n);
        for (int u = 0; u < pilots.users; ++u) {
            const CVec heard =
                mul(entry(gains, u), entry(pilots.waves, u * pilots.length + from + n));
            const CVec own = conj_mul(heard, entry(judged.pulls, n));
            add_to(users[u].amplitude_pull[segment], own.re);
            add_to(users[u].phase_pull[segment], own.im);
            add_to(users[u].phase_misfit[segment], own.im * own.im);
            add_to(users[u].information[segment],
                   weight.re * heard.im * heard.im + weight.im * heard.re * heard.re);
        }
    }
}

void FindResiduals(const PilotLanes& given, const ProbitFit& fit, ProbitResiduals* users)
{
    const PilotLanes pilots = given;
    std::fill_n(users, pilots.users, ProbitResiduals{});
    for (Index row = 0; row < pilots.rows; ++row) {
        const float* gains = gains_of(pilots, fit, row);
        for (int u = 0; u < pilots.users; ++u)
            add_to(users[u].gain_power, norm(entry(gains, u)));
        for (Index from = 0; from < pilots.length; from += piece) {
            const Index count = std::min(piece, pilots.length - from);
            Judged judged;
            judge_piece(pilots, row, gains, from, count, judged);
            add_residuals(pilots, gains, from, count, judged, users);
        }
    }
    for (ProbitResiduals* user = users; user < users + pilots.users; ++user) {
        store(over_antennas(pilots, load(user->gain_power)), user->gain_power);
        for (auto* sequence :
             {&user->phase_pull, &user->amplitude_pull, &user->information, &user->phase_misfit})
            for (PerLane& sum : *sequence)
                store(over_antennas(pilots, load(sum)), sum);
    }
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(MaximiseProbit);
HWY_EXPORT(FindResiduals);

void maximise_probit(const PilotLanes& pilots, const LinearFit& start, ProbitRounds rounds,
                     float low, float high, ProbitFit& fit)
{
    CFOSYNC_DISPATCH_FOR(pilots, MaximiseProbit)(pilots, start, rounds, low, high, fit);
}

void probit_residuals(const PilotLanes& pilots, const ProbitFit& fit, ProbitResiduals* users)
{
    CFOSYNC_DISPATCH_FOR(pilots, FindResiduals)(pilots, fit, users);
}

} // namespace gr::cfosync::kernel::simd
#endif
