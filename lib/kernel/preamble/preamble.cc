// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/preamble/preamble.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"

#include <algorithm>
#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index shortest = 8, longest = 1 << 17;

// The fit may choose any delay and offset. That is as many tries as this, in each sample and bin.
constexpr double tries_per_sample = 4, tries_per_bin = 6;
constexpr double screened_evidence = 0.5; // of the least: a match on the grid lacks up to 3 dB
constexpr Index peak_parts = 4;           // a peak stands highest within this part of the preamble
constexpr double rival_share = 0.5;       // of the best match: a lower one on the grid cannot win
constexpr double ruled_out = 12.5;        // the log-likelihood of five deviations

// A chirp's matches differ only at its ends, where a fractional delay blurs this many samples.
// Aliasing, and what goes with the DC, blur this share of a match.
constexpr double tied_samples = 2.5, blurred_share = 0.03;

// A payload may hold pieces of the preamble, but a true match lies evenly in all its parts. Noise
// scatters those three times as much as expected once in a hundred.
constexpr double uneven = 3, plainly_uneven = 5;
constexpr double whole_clarity =
    60; // against that scatter. With one part in eight missing it is 49

// Spread-spectrum data is made of the preamble's own pieces, and matches more often than noise. So
// more evidence is needed where the residual is no noise, and soon after a much better match.
constexpr double payload_factor = 1.8, plainly_flat = 2.5;
constexpr Index payload_preambles = 64;

constexpr double range_tolerance = 0.25, lookalike_margin = 16; // cycles over the preamble
constexpr char partial_match[] = "only a part of the preamble matches";

Index checked_length(const std::vector<cfloat>& preamble)
{
    return in_range("the length of preamble", Index(preamble.size()), shortest, longest);
}

std::vector<cfloat> at_unit_power(std::vector<cfloat> preamble)
{
    double energy = 0;
    for (const cfloat value : preamble)
        energy += power(cdouble(value));
    positive("the energy of preamble", energy);
    for (cfloat& value : preamble)
        value = cfloat(cdouble(value) * std::sqrt(preamble.size() / energy));
    return preamble;
}

Scanner::Reach reach_for(Index length)
{
    return {1, OffsetCorrelator::block_for(length) + 2 * length + 2};
}

} // namespace

PreambleScanner::PreambleScanner(const std::vector<cfloat>& preamble, double max_cfo,
                                 double false_alarm_rate)
    : Scanner(1, reach_for(checked_length(preamble))), d_length(preamble.size()),
      d_false_alarm_rate(in_range("false_alarm_rate", false_alarm_rate, 1e-30, 0.01)),
      d_waveform(at_unit_power(preamble)), d_fit(d_waveform),
      d_correlator(d_waveform, d_fit.is_sharp())
{
    set_range(in_range("max_cfo", max_cfo, 0, whole_band));
}

void PreambleScanner::set_range(double max_cfo)
{
    if (const double range = std::min(max_cfo, whole_band); std::exchange(d_range, range) != range)
        d_lookalikes.reset();
    d_correlator.set_range(d_range);
    const double tries = tries_per_sample * tries_per_bin * (1 + 2 * d_range * d_length);
    d_least_evidence = std::log(tries / d_false_alarm_rate);
    d_least_share = float(-std::expm1(-screened_evidence * d_least_evidence / d_length));
}

void PreambleScanner::begin_segment()
{
    d_shares.clear();
    d_cfos.clear();
    d_last_share = 0;
    d_origin = d_next = d_free_from = first();
}

void PreambleScanner::correlate(Index readable)
{
    if (const Index stale = d_next - d_length - d_origin; stale > Index(d_shares.size()) / 2) {
        const Index count = std::min<Index>(stale, d_shares.size());
        d_shares.erase(d_shares.begin(), d_shares.begin() + count);
        d_cfos.erase(d_cfos.begin(), d_cfos.begin() + count);
        d_origin += count;
    }
    for (Index start = d_origin + d_shares.size();
         start + d_correlator.block() <= readable && start < end();
         start += d_correlator.delays()) {
        const auto matches =
            d_correlator.match(at(0, start), std::min(d_correlator.block(), end() - start));
        d_shares.insert(d_shares.end(), matches.shares, matches.shares + d_correlator.delays());
        d_cfos.insert(d_cfos.end(), matches.cfos, matches.cfos + d_correlator.delays());
    }
}

Index PreambleScanner::scan(Index readable)
{
    correlate(readable);
    const Index known = std::min<Index>(d_origin + d_shares.size(), end() - d_length + 1);
    const Index decidable = finished() ? known : known - d_length;
    while (d_next < decidable)
        d_next = share(d_next) > d_least_share ? examine(d_next, known) : d_next + 1;
    return std::max(d_next - d_length - 1, first());
}

WaveformFit::Peak PreambleScanner::climb(Index start)
{
    d_fit.load(at(0, start));
    return d_fit.climb(d_cfos[start - d_origin]);
}

// Returns the next start to look at.
Index PreambleScanner::examine(Index start, Index limit)
{
    const Index peak_end = std::min(start + d_length / peak_parts + 1, limit);
    const float* here = &d_shares[start - d_origin];
    if (const Index ahead = std::max_element(here, here + (peak_end - start)) - here; ahead > 0)
        return start + ahead;
    if (d_fit.at(climb(start)).evidence < screened_evidence * d_least_evidence)
        return peak_end;

    // A preamble that repeats, or a chirp, matches in part long before it matches best.
    const Match best = best_around(start, limit);
    if (best.start >= peak_end)
        return best.start;
    const auto estimate = measure(best);
    if (!estimate)
        return peak_end;
    found().push_back(*estimate);
    d_free_from = best.start + shortest_spacing();
    return std::max(d_free_from, peak_end);
}

PreambleScanner::Match PreambleScanner::best_around(Index start, Index limit)
{
    const Index from = std::max(start - d_length + 1, d_free_from);
    const Index to = std::min(start + shortest_spacing(), limit);
    const float* shares = &d_shares[from - d_origin];
    const float most = *std::max_element(shares, shares + (to - from));
    Match best{start, {}};
    const auto consider = [&](Index place, const WaveformFit::Peak& peak) {
        best = peak.share > best.peak.share ? Match{place, peak} : best;
    };
    for (Index other = from; other < to; ++other)
        if (share(other) >= rival_share * most)
            consider(other, climb(other));
    d_fit.load(at(0, best.start));
    for (const auto& peak : d_fit.peaks(best.peak, d_range, rival_share * best.peak.share))
        consider(best.start, peak);
    return best;
}

// The error must cover each lookalike that the noise could have made the best match.
void PreambleScanner::allow_for_lookalikes(Estimate& estimate, double clarity)
{
    if (!d_lookalikes)
        d_lookalikes = lookalikes_of(
            d_waveform, std::min(2 * d_range + lookalike_margin / d_length, whole_band));
    const double tie = 1 - std::max(tied_samples / d_length, blurred_share);
    for (const Lookalike& other : *d_lookalikes) {
        if (const double lack = std::max(clarity * (tie - other.share), 0.0);
            lack < 2 * ruled_out) {
            estimate.cfo_std = std::max(estimate.cfo_std, other.distance / std::sqrt(1 + lack));
            if (other.distance * d_length > 0.5) // it is a peak of its own
                estimate.cfo_range = std::min(estimate.cfo_range, other.distance / 2);
        }
    }
}

std::optional<Estimate> PreambleScanner::measure(const Match& best)
{
    const auto fit = d_fit.refined(best.peak);
    const double unevenness = fit.unevenness > uneven ? fit.unevenness : 1;
    const bool is_fainter_sequel =
        best.start < d_free_from + payload_preambles * d_length && fit.share < d_last_share / 2;
    const bool may_be_payload = is_fainter_sequel || fit.flatness > plainly_flat;
    const double needed = d_least_evidence * (may_be_payload ? payload_factor : 1);
    if (!(fit.evidence > needed && fit.clarity / std::max(fit.unevenness, 1.0) > needed &&
          fit.cfo_variance > 0))
        return std::nullopt;
    d_last_share = fit.share;

    const Index step =
        std::clamp<Index>(std::lround(fit.delay), d_free_from - best.start, end() - 1 - best.start);
    Estimate estimate{best.start + step, wrap(fit.cfo), std::sqrt(fit.cfo_variance * unevenness),
                      d_range, to_db(fit.share / std::max(1 - fit.share, float_resolution))};
    allow_for_lookalikes(estimate, fit.clarity / unevenness);
    if (std::abs(estimate.cfo) > d_range + range_tolerance / d_length)
        estimate.doubt = "its offset lies beyond max_cfo";
    else if (fit.unevenness > plainly_uneven && fit.clarity / unevenness < whole_clarity)
        estimate.doubt = partial_match;
    estimate.add("length", d_length);
    estimate.add("delay", fit.delay - step);
    estimate.add("carrier_phase_rad", wrap(std::arg(fit.gain) + two_pi * fit.cfo * step, two_pi));
    estimate.add("power_db", to_db(power(fit.gain)));
    estimate.add("metric", fit.share);
    return estimate;
}

} // namespace gr::cfosync::kernel
