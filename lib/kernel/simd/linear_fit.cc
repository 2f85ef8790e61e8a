// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/linear_fit.h"

#include "kernel/strength.h"
#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/linear_fit.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/pilot_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// Of a wave's energy. It keeps the gains finite should two waves coincide.
constexpr float ridge = 1e-5f;
// Radians over the window. A longer step could leave the main lobe.
constexpr float longest_step = 2;
// Of the energy: a difference of float sums hides noise more than 60 dB down.
constexpr float least_noise_share = 1e-6f;

UserLanes BestTrials(const PilotLanes& pilots, const TrialFilters& bank)
{
    const Index filters = pilots.users * bank.count;
    HWY_ALIGN float energies[max_users * most_trials * lanes];
    std::fill_n(energies, filters * lanes, 0.f);
    for (Index row = 0; row < pilots.rows; ++row)
        apply_filters(bank.filters, filters, signs_of(pilots, row), pilots.length,
                      [&](Index k, CVec match) HWY_ATTR {
                          store(power_add(match, load(energies + k * lanes)), energies + k * lanes);
                      });
    UserLanes best{};
    for (int u = 0; u < pilots.users; ++u) {
        Vec most = splat(-1.f), trial = zero();
        for (Index k = 0; k < bank.count; ++k) {
            const Vec energy = over_antennas(pilots, load(energies + (u * bank.count + k) * lanes));
            trial = hn::IfThenElse(energy > most, splat(bank.trials[k]), trial);
            most = hn::Max(most, energy);
        }
        store(trial, best[u]);
    }
    return best;
}

// Sums of conj(wave_u) wave_v ramp^k, for k from 0 to 2.
HWY_INLINE void sum_wave_pairs(const PilotLanes& pilots, LaneMatrix& plain, LaneMatrix& cross,
                               LaneMatrix& spread)
{
    for (int u = 0; u < pilots.users; ++u)
        for (int v = u; v < pilots.users; ++v) {
            CVec sums[3] = {czero(), czero(), czero()};
            for (Index n = 0; n < pilots.length; ++n) {
                CVec term = conj_mul(entry(pilots.waves, u * pilots.length + n),
                                     entry(pilots.waves, v * pilots.length + n));
                for (int k = 0; k < 3; ++k, term = scale(term, splat(pilots.ramp[n])))
                    sums[k] = add(sums[k], term);
            }
            plain.set_hermitian(u, v, scale(sums[0], splat(u == v ? 1 + ridge : 1)));
            cross.set_hermitian(u, v, sums[1]);
            spread.set_hermitian(u, v, sums[2]);
        }
}

// The fit at the offsets in hand.
struct Evaluation {
    LaneMatrix unmix, cross, spread; // the first is the inverse of the waves' Gram matrix
    LaneMatrix overlaps;             // of the users' gains, over the antennas
    UserLanes pull{}; // Im of the sum over the antennas of conj(gain) times slope's match
    PerLane explained;

    HWY_INLINE Evaluation(const PilotLanes& pilots, float* gains)
        : unmix(pilots.users), cross(pilots.users), spread(pilots.users), overlaps(pilots.users)
    {
        sum_wave_pairs(pilots, unmix, cross, spread);
        unmix.invert();
        Vec energy = zero();
        for (Index row = 0; row < pilots.rows; ++row)
            energy +=
                add_row(pilots, signs_of(pilots, row), gains + 2 * row * pilots.users * lanes);
        store(over_antennas(pilots, energy), explained);
        for (int u = 0; u < pilots.users; ++u) {
            store(over_antennas(pilots, load(pull[u])), pull[u]);
            for (int v = u; v < pilots.users; ++v)
                overlaps.set_hermitian(u, v, over_antennas(pilots, overlaps(u, v)));
        }
    }

    // Returns the energy that it explains.
    HWY_INLINE Vec add_row(const PilotLanes& pilots, const float* signs, float* gains)
    {
        const int users = pilots.users;
        HWY_ALIGN float matches[2 * 2 * max_users * lanes];
        for (int u = 0; u < users; ++u) {
            CVec plain, sloped;
            match_wave(pilots.waves + 2 * u * pilots.length * lanes, signs, pilots.ramp,
                       pilots.length, plain, sloped);
            set_entry(plain, matches, 2 * u);
            set_entry(sloped, matches, 2 * u + 1);
        }
        Vec energy = zero();
        for (int u = 0; u < users; ++u) {
            CVec gain = czero();
            for (int v = 0; v < users; ++v)
                gain = mul_add(unmix(u, v), entry(matches, 2 * v), gain);
            set_entry(gain, gains, u);
            energy += conj_mul(gain, entry(matches, 2 * u)).re;
            store(load(pull[u]) + conj_mul(gain, entry(matches, 2 * u + 1)).im, pull[u]);
            for (int v = 0; v <= u; ++v)
                overlaps.set(v, u, conj_mul_add(entry(gains, v), gain, overlaps(v, u)));
        }
        return energy;
    }

    // The misfit's curvature by two offsets, with the channels free.
    HWY_INLINE void find_curvature(LaneMatrix& curvature) const
    {
        const int users = curvature.size;
        for (int u = 0; u < users; ++u) {
            HWY_ALIGN float crossed[2 * max_users * lanes];
            for (int v = 0; v < users; ++v) {
                CVec sum = czero();
                for (int k = 0; k < users; ++k)
                    sum = mul_add(cross(u, k), unmix(k, v), sum);
                set_entry(sum, crossed, v);
            }
            for (int v = u; v < users; ++v) {
                CVec absorbed = czero();
                for (int k = 0; k < users; ++k)
                    absorbed = mul_add(entry(crossed, k), cross(k, v), absorbed);
                curvature.set_hermitian(
                    u, v, {mul(overlaps(u, v), sub(spread(u, v), absorbed)).re, zero()});
            }
        }
    }
};

HWY_INLINE void measure_noise(const PilotLanes& pilots, const Evaluation& here, LinearFit& fit)
{
    const Vec live = hn::Max(load(pilots.live_antennas), splat(1.f)),
              energy = live * splat(2.f * pilots.length);
    const Vec noise =
        hn::Max(energy - load(here.explained), energy * splat(least_noise_share)) /
        (live * splat(float(pilots.length - pilots.users)) - splat(0.5f * pilots.users));
    store(noise, fit.noise);
    for (int u = 0; u < pilots.users; ++u)
        store(here.overlaps(u, u).re / (live * noise * here.unmix(u, u).re), fit.strength[u]);
}

HWY_INLINE void take_step(const PilotLanes& pilots, const Evaluation& here, float low, float high,
                          LinearFit& fit)
{
    const int users = pilots.users;
    const auto to_turn = float(two_pi / pilots.pilot_len);
    const Vec noise = load(fit.noise);
    const Vec silent_below =
        splat(1.f) + splat(float(silence_deviations)) /
                         hn::Sqrt(hn::Max(load(pilots.live_antennas), splat(1.f)));
    const auto if_heard = [&](int u, Vec value) HWY_ATTR {
        return hn::IfThenZeroElse(load(fit.strength[u]) < silent_below, value);
    };
    LaneMatrix curvature(users);
    here.find_curvature(curvature);
    UserLanes pull;
    // A silent user would wander until it looked like another: hold it at zero.
    for (int u = 0; u < users; ++u) {
        Vec own = load(here.pull[u]);
        for (int v = 0; v < users; ++v) {
            own -= mul(here.cross(u, v), here.overlaps(u, v)).im;
            const Vec prior = u == v ? noise * splat(to_turn * to_turn) : zero();
            curvature.set(u, v, {if_heard(u, if_heard(v, curvature(u, v).re)) + prior, zero()});
        }
        store(if_heard(u, own), pull[u]);
    }
    curvature.invert();
    const Vec longest = splat(longest_step / (to_turn * pilots.length));
    for (int u = 0; u < users; ++u) {
        Vec change = zero();
        for (int v = 0; v < users; ++v)
            change += curvature(u, v).re * load(pull[v]);
        const Vec moved = if_heard(u, load(fit.cfo[u])) + clamp(change, hn::Neg(longest), longest);
        store(clamp(moved, splat(low - LinearFit::overshoot), splat(high + LinearFit::overshoot)),
              fit.cfo[u]);
        store(splat(0.5f) * noise * curvature(u, u).re, fit.variance[u]);
    }
}

void FitLinear(const PilotLanes& given, int steps, float low, float high, LinearFit& fit)
{
    const PilotLanes pilots = given; // a copy, which no store can alias
    for (int step = 0; step <= steps; ++step) {
        turn_waves(pilots, fit.cfo);
        const Evaluation here(pilots, fit.gains);
        measure_noise(pilots, here, fit);
        if (step < steps)
            take_step(pilots, here, low, high, fit);
    }
}

UserBeam ExamineBeam(const PilotLanes& given, const LinearFit& fit, int user,
                     const cfloat* lookalikes, Index count, float* beam)
{
    const PilotLanes pilots = given;
    const Index length = pilots.length;
    const auto gain = [&](Index row, int u)
                          HWY_ATTR { return entry(fit.gains, row * pilots.users + u); };
    std::fill_n(beam, 2 * length * lanes, 0.f);
    const auto add_to_beam = [&](CVec weight, const float* table) HWY_ATTR {
        for (Index n = 0; n < length; ++n)
            set_entry(mul_add(weight, entry(table, n), entry(beam, n)), beam, n);
    };
    for (Index row = 0; row < pilots.rows; ++row)
        add_to_beam(conj(gain(row, user)), signs_of(pilots, row));
    Vec gain_power = zero();
    for (int u = 0; u < pilots.users; ++u) {
        CVec overlap = czero();
        for (Index row = 0; row < pilots.rows; ++row)
            overlap = conj_mul_add(gain(row, user), gain(row, u), overlap);
        add_to_beam(sub(czero(), overlap), pilots.waves + 2 * u * length * lanes);
        gain_power = u == user ? overlap.re : gain_power;
    }

    // White noise keeps its power in the beam.
    const Vec amplitude = hn::Sqrt(gain_power), to_unit = splat(1.f) / (amplitude + splat(1e-15f));
    Vec left = zero(), best = splat(-1.f), best_number = zero();
    for (Index n = 0; n < length; ++n) {
        const CVec rest =
            conj_mul(turn_at(pilots, load(fit.cfo[user]), n), scale(entry(beam, n), to_unit));
        left = power_add(rest, left);
        set_entry(add(rest, scale(splat(pilots.waveforms[user * length + n]), amplitude)), beam, n);
    }
    apply_filters(lookalikes, count, beam, length, [&](Index k, CVec match) HWY_ATTR {
        best_number = hn::IfThenElse(norm(match) > best, splat(float(k)), best_number);
        best = hn::Max(best, norm(match));
    });
    UserBeam result{};
    store(gain_power, result.gain_power);
    store(left, result.left);
    store(best, result.best_match);
    store(best_number, result.lookalike);
    return result;
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(BestTrials);
HWY_EXPORT(FitLinear);
HWY_EXPORT(ExamineBeam);

UserLanes best_trials(const PilotLanes& pilots, const TrialFilters& bank)
{
    return CFOSYNC_DISPATCH_FOR(pilots, BestTrials)(pilots, bank);
}

void fit_linear(const PilotLanes& pilots, int steps, float low, float high, LinearFit& fit)
{
    CFOSYNC_DISPATCH_FOR(pilots, FitLinear)(pilots, steps, low, high, fit);
}

UserBeam examine_beam(const PilotLanes& pilots, const LinearFit& fit, int user,
                      const cfloat* lookalikes, Index count, float* scratch)
{
    return CFOSYNC_DISPATCH_FOR(pilots, ExamineBeam)(pilots, fit, user, lookalikes, count, scratch);
}

} // namespace gr::cfosync::kernel::simd
#endif
