// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/array_beams.h"

#include "kernel/simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd/array_beams.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/pilot_lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
{

// In units of a beam's noise, the power from which a ray outweighs the odds against any one beam.
constexpr float faint_ray = 3, clear_ray = 6;
// The share of the beams over which one user's rays spread: 20 degrees at broadside.
constexpr Index beams_per_cluster = 5;

// log(1 + exp(x)), roughly.
HWY_INLINE Vec soft_hinge(Vec x)
{
    const Vec bend = clamp(x + splat(2.f), zero(), splat(4.f));
    return hn::MulAdd(bend * bend, splat(0.125f), hn::Max(x - splat(2.f), zero()));
}

// Roughly too.
HWY_INLINE Vec log_mean_exp(const float* values, Index count)
{
    Vec most = load(values), sum = zero();
    for (Index k = 1; k < count; ++k)
        most = hn::Max(most, load(values + k * lanes));
    for (Index k = 0; k < count; ++k) {
        Vec share = hn::Max(
            hn::MulAdd(load(values + k * lanes) - most, splat(1.f / 16), splat(1.f)), zero());
        for (int squaring = 0; squaring < 4; ++squaring)
            share *= share;
        sum += share;
    }
    return most + hn::Log(floats, hn::Max(sum, splat(1.f)) * splat(1.f / count));
}

// Radix 2, in place. The results lie in the order of their reversed bits.
HWY_INLINE void transform_across(float* table, const BeamTables& tables)
{
    for (Index half = tables.beams / 2, step = 1; half > 0; half /= 2, step *= 2)
        for (Index k = 0; k < half; ++k) {
            const CVec twiddle = splat(tables.twiddles[k * step]);
            for (Index low = k; low < tables.beams; low += 2 * half) {
                const CVec a = entry(table, low), b = entry(table, low + half);
                set_entry(add(a, b), table, low);
                set_entry(mul(sub(a, b), twiddle), table, low + half);
            }
        }
}

// Of one trial, from each antenna's match to it.
HWY_INLINE void weigh_beams(const float* matches, Index antennas, Vec to_noise,
                            const BeamTables& tables, float* scratch, int trial, BeamScan& scan)
{
    const Index beams = tables.beams;
    float *const spectrum = scratch, *const powers = scratch + 2 * beams * lanes,
                 *const rays = powers + beams * lanes;
    std::fill(std::copy_n(matches, 2 * antennas * lanes, spectrum), powers, 0.f);
    transform_across(spectrum, tables);
    Vec all = zero(), faint = zero(), clear = zero();
    for (Index k = 0, beam = 0; k < beams; ++k) {
        const Vec power = norm(entry(spectrum, k)) * to_noise,
                  ray = soft_hinge(power - splat(faint_ray));
        all += power;
        faint += ray;
        clear += soft_hinge(power - splat(clear_ray));
        store(power, powers + beam * lanes);
        store(ray, rays + beam * lanes);
        Index bit = beams / 2; // count on with the bits reversed
        for (; beam & bit; bit /= 2)
            beam ^= bit;
        beam |= bit;
    }
    // Neighbouring beams overlap, so each counts for less than one.
    const Vec weight = splat(float(antennas) / beams);
    store(all * weight, scan.profiles[any_channel][trial]);
    store(faint * weight, scan.profiles[faint_rays][trial]);
    store(clear * weight, scan.profiles[clear_rays][trial]);
    store(log_mean_exp(powers, beams), scan.profiles[one_ray][trial]);

    const Index width = std::max<Index>(beams / beams_per_cluster, 1);
    Vec cluster = zero();
    for (Index k = 0; k < width; ++k)
        cluster += load(rays + k * lanes);
    for (Index k = 0; k < beams; ++k) {
        store(cluster * weight, powers + k * lanes);
        cluster += load(rays + ((k + width) & (beams - 1)) * lanes) - load(rays + k * lanes);
    }
    store(log_mean_exp(powers, beams), scan.profiles[close_rays][trial]);
}

// To first order, and as if the user were alone.
HWY_INLINE Vec dc_pull(const PilotLanes& pilots, const LinearFit& fit, int user)
{
    HWY_ALIGN float wave_sums[2 * max_users * lanes];
    CVec slope_sum = czero();
    Vec curvature = zero();
    for (int u = 0; u < pilots.users; ++u) {
        CVec sum = czero();
        for (Index n = 0; n < pilots.length; ++n) {
            const CVec wave = entry(pilots.waves, u * pilots.length + n),
                       slope = scale(wave, splat(pilots.ramp[n]));
            sum = add(sum, wave);
            if (u == user) {
                slope_sum = add(slope_sum, slope);
                curvature = power_add(slope, curvature);
            }
        }
        set_entry(sum, wave_sums, u);
    }
    CVec overlap = czero();
    Vec gain_power = splat(1e-20f);
    for (Index row = 0; row < pilots.rows; ++row) {
        CVec left = czero();
        for (Index n = 0; n < pilots.length; ++n)
            left = add(left, entry(signs_of(pilots, row), n));
        for (int u = 0; u < pilots.users; ++u)
            left = sub(left, mul(entry(fit.gains, row * pilots.users + u), entry(wave_sums, u)));
        const CVec gain = entry(fit.gains, row * pilots.users + user);
        overlap = conj_mul_add(gain, left, overlap);
        gain_power = power_add(gain, gain_power);
    }
    return conj_mul(slope_sum, overlap).im / (gain_power * curvature * splat(float(pilots.length)));
}

void ScanBeams(const PilotLanes& given, const LinearFit& fit, int user, const BeamTables& tables,
               BeamScan& scan)
{
    const PilotLanes pilots = given; // a copy, which no store can alias
    const Index length = pilots.length, antennas = pilots.rows;
    const cfloat* waveform = pilots.waveforms + user * length;
    float *const matches = tables.scratch, *const own =
                                               matches + 2 * beam_trials * antennas * lanes;
    for (Index row = 0; row < antennas; ++row) {
        const float* rest = signs_of(pilots, row);
        for (int u = 0; u < pilots.users; ++u) {
            if (u == user)
                continue;
            // Only the share of the fitted gain that is no noise.
            const Vec minus_share = hn::Min(
                splat(1.f) / hn::Max(load(fit.strength[u]), splat(1.f)) - splat(1.f), zero());
            const CVec gain = scale(entry(fit.gains, row * pilots.users + u), minus_share);
            for (Index n = 0; n < length; ++n)
                set_entry(mul_add(gain, entry(pilots.waves, u * length + n), entry(rest, n)), own,
                          n);
            rest = own;
        }
        for (Index n = 0; n < length; ++n)
            set_entry(conj_mul(splat(waveform[n]), entry(rest, n)), own, n);
        apply_filters<4>(tables.trials, beam_trials, own, length,
                         [&](Index trial, CVec match)
                             HWY_ATTR { set_entry(match, matches, trial * antennas + row); });
    }
    float energy = 1e-20f;
    for (Index n = 0; n < length; ++n)
        energy += power(waveform[n]);
    const Vec to_noise =
        splat(1 / energy) / (load(fit.noise) * hn::Max(load(pilots.live_antennas), splat(1.f)));
    for (int trial = 0; trial < beam_trials; ++trial)
        weigh_beams(matches + 2 * trial * antennas * lanes, antennas, to_noise, tables,
                    own + 2 * length * lanes, trial, scan);
    store(dc_pull(pilots, fit, user), scan.dc_pull);
}

} // namespace gr::cfosync::kernel::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::cfosync::kernel::simd
{

HWY_EXPORT(ScanBeams);

void scan_beams(const PilotLanes& pilots, const LinearFit& fit, int user, const BeamTables& tables,
                BeamScan& scan)
{
    CFOSYNC_DISPATCH_FOR(pilots, ScanBeams)(pilots, fit, user, tables, scan);
}

} // namespace gr::cfosync::kernel::simd
#endif
