// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/bursts/wifi.h"

#include "kernel/bursts/repeat.h"
#include "kernel/bursts/wifi_layout.h"
#include "kernel/core/fft.h"
#include "kernel/core/rotator.h"

#include <numeric>

namespace gr::cfosync::kernel
{
namespace
{

using namespace wifi;

constexpr Index long_period = fft_len;
constexpr Index search = 63, positions = 2 * search + 1;
constexpr Index excerpt_length = positions + preamble, folded_length = positions + long_period;
constexpr Index echo_span = 8;  // half a prefix
constexpr Index hold_off = 240; // the short field's start cannot come again sooner

// Where pairs are taken, from the packet's start. They skip the power ramp and the gain step in the
// first two short periods, and the echoes at each field's edges.
constexpr Index after_ramp = 2 * short_period, late_start = short_field + echo_span;
constexpr Index rough_pairs = 112, coarse_pairs = 108, early_pairs = 60, late_pairs = 84,
                last_pairs = 44;

// The squared coherence of the short field at about -3 dB, under which no packet can be timed.
constexpr double screen_threshold = 0.12;
// The same level, as the long field's coherence.
constexpr double least_long_coherence = 0.4;
// Both fields have one SNR. A much weaker long field is a chance match behind something periodic.
constexpr double least_long_to_short = 0.7;
// The long symbol's share of the power: on the strongest path, and on it and its echoes.
constexpr double least_path_share = 0.1, least_paths_share = 0.35;

// Carriers -26 to 26 of the long training symbol.
constexpr char long_signs[] = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++";

// Oscillators are still settling during the preamble, most of all in the short field. In recorded
// packets that leaves these errors, in cycles per sample; they only weigh the two fields.
constexpr double short_field_wander = 8e-5, long_field_wander = 2e-5;
constexpr double typical_disagreement =
    short_field_wander * short_field_wander + long_field_wander * long_field_wander;
// What the fields disagree by, beyond noise, shows the wander of the radios at hand. The weighted
// offset has about this share of that variance.
constexpr double wander_share = 0.3;

} // namespace

Wifi::Wifi(Index held)
    : BurstScanner(1, {short_period, short_field - short_period, search, preamble + 1, hold_off,
                       true, held}),
      d_excerpt(excerpt_length + simd::slack), d_turned(d_excerpt.size()),
      d_folded_re(folded_length + 2 * simd::slack), d_folded_im(d_folded_re.size()),
      d_match(positions + simd::slack), d_disagreement(typical_disagreement)
{
    Fft inverse(long_period, Fft::inverse);
    for (Index k = -26; k <= 26; ++k)
        if (k != 0)
            inverse.in()[(k + long_period) % long_period] =
                (long_signs[k + 26] == '+' ? 1.f : -1.f) / std::sqrt(52.f * long_period);
    d_long_symbol.assign(inverse.run(), inverse.out() + long_period);
    set_screen_threshold(screen_threshold);
}

void Wifi::forget() { d_disagreement = ExcessScatter(typical_disagreement); }

// The position of the strongest path, if enough of the power there is the long symbol's.
std::optional<Index> Wifi::match_long_field(double coarse_cfo, float gain)
{
    cfloat* turned = d_turned.data();
    Rotator(coarse_cfo).apply(&d_excerpt[first_long_symbol], turned, folded_length + long_period);
    simd::add_and_split(turned, turned + long_period, folded_length, gain, d_folded_re.data(),
                        d_folded_im.data());
    simd::match_power(d_folded_re.data(), d_folded_im.data(), d_long_symbol.data(), long_period,
                      positions, d_match.data());

    const auto match = d_match.begin();
    Index peak = 0;
    float best = 0;
    for (Index d = 0; d < positions; ++d)
        if (match[d] > best) {
            best = match[d];
            peak = d;
        }
    const float paths = std::accumulate(match + std::max<Index>(peak - echo_span / 2, 0),
                                        match + std::min(peak + echo_span, positions), 0.f);
    const cfloat* field = turned + peak;
    const double energy = 2.0 * gain * gain * simd::dot(field, field, 2 * long_period).real();
    if (!(best > least_path_share * energy && paths > least_paths_share * energy))
        return std::nullopt;
    return peak;
}

std::optional<BurstScanner::Burst> Wifi::examine(Index guess)
{
    simd::copy_centred(at(0, guess - search), d_excerpt.data(), excerpt_length);
    const Repeat rough(&d_excerpt[search + short_period], short_period, rough_pairs);
    if (!(rough.energy > 0))
        return std::nullopt;
    const auto position = match_long_field(rough.cfo(), float(1 / std::sqrt(rough.energy)));
    if (!position)
        return std::nullopt;

    const cfloat* x = &d_excerpt[*position];
    const Index start = guess - search + *position;
    const Repeat coarse(x + after_ramp, short_period, coarse_pairs);
    const Repeat early(x + after_ramp, long_period, early_pairs),
        late(x + late_start, long_period, late_pairs);
    // 802.11n has a second, brief short field, which only the last periods show at its true SNR.
    const Repeat last(x + short_field - short_period - last_pairs, short_period, last_pairs);
    const double short_coherence =
        std::max(coarse.coherence(), last.coherence() * last.coherence());
    const bool coherent =
        late.coherence() >= std::max(least_long_coherence, least_long_to_short * short_coherence);
    const bool whole = start + after_ramp >= first() && start + preamble - short_period <= end();
    if (!coherent || !whole)
        return std::nullopt;

    const double early_variance = early.cfo_variance(), late_variance = late.cfo_variance();
    const double early_doubt = early_variance + short_field_wander * short_field_wander;
    const double late_doubt = late_variance + long_field_wander * long_field_wander;
    const double weight = late_doubt / (early_doubt + late_doubt);
    const double late_cfo = late.cfo(coarse.cfo());

    const double early_cfo = early.cfo(late_cfo), apart = early_cfo - late_cfo;
    d_disagreement.add(apart * apart, early_variance + late_variance, 1);

    Estimate estimate;
    estimate.offset = start;
    estimate.cfo = weight * early_cfo + (1 - weight) * late_cfo;
    estimate.cfo_std =
        std::sqrt(weight * weight * early_variance + (1 - weight) * (1 - weight) * late_variance +
                  wander_share * d_disagreement.value());
    estimate.cfo_range = 0.5 / short_period;
    estimate.snr_db = to_db(late.snr());
    return Burst{estimate, late.coherence() + coarse.coherence()};
}

} // namespace gr::cfosync::kernel
