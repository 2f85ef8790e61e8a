// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/resampler.h"

#include "kernel/simd/samplewise.h"

#include <gnuradio/fft/window.h>

namespace gr::cfosync
{
namespace
{

using kernel::Index;

constexpr double stopband_db = 60, kaiser_beta = 0.1102 * (stopband_db - 8.7);
// Of the band's width. The usual one fits in the guard bands of Wi-Fi; at the input's edge a signal
// has no such guard to spare.
constexpr double usual_transition = 0.12, clipped_transition = 0.04;
// The nearest of so many fractions of a period of the band's width errs by under -60 dB.
constexpr double phases_per_period = 1024;

constexpr Index piece = 4096; // input samples shifted at once, which stay in the cache
// VOLK sums in an order that depends on the address. So a sample's place in d_shifted is fixed by
// its index, modulo this many, and the result cannot depend on how the stream was cut.
constexpr Index alignment = 16;

} // namespace

// The part of the output's band that lies beyond the input's must stay empty, not wrap around.
Resampler::Band::Band(double step, double freq)
{
    const double low = std::max(freq - 0.5 / step, -0.5), high = std::min(freq + 0.5 / step, 0.5);
    centre = (low + high) / 2;
    width = high - low;
    clipped = (low == -0.5) != (high == 0.5);
}

double Resampler::Band::transition() const
{
    return width * (clipped ? clipped_transition : usual_transition);
}

// Kaiser's formula.
Index Resampler::Band::half_taps() const
{
    return Index(std::ceil((stopband_db - 8) / (2.285 * kernel::two_pi * transition()) / 2));
}

Resampler::Resampler(double step, double freq) : Resampler(step, freq, Band(step, freq)) {}

Resampler::Resampler(double step, double freq, Band band)
    : Scanner(1, {band.half_taps() + alignment, band.half_taps() + 2}), d_step(step),
      d_half_taps(band.half_taps()), d_input_turn(kernel::simd::phase_word(-band.centre)),
      d_output_turn(kernel::simd::phase_word((band.centre - freq) * step)),
      d_shifted(piece + 2 * d_half_taps + 4 * alignment)
{
    const Index phases =
        step == std::floor(step) ? 1 : Index(std::ceil(phases_per_period * band.width));
    const Index taps = 2 * d_half_taps;
    const auto window = gr::fft::window::kaiser(taps * phases + 1, kaiser_beta);
    d_bank.reserve(phases);
    for (Index phase = 0; phase < phases; ++phase) {
        std::vector<float> response(taps);
        for (Index k = 0; k < taps; ++k) {
            const double x = kernel::pi * (k - d_half_taps + double(phase) / phases);
            response[k] =
                window[k * phases + phase] * (x ? std::sin(band.width * x) / x : band.width);
        }
        d_bank.emplace_back(response);
    }
}

Index Resampler::output_at(Index input) const
{
    constexpr long double rounding = 1e-6;
    return Index(std::ceil(input / static_cast<long double>(d_step) - rounding));
}

void Resampler::render(Index first, Index count, kernel::cfloat* out)
{
    const Index phases = d_bank.size();
    const auto tick_of = [&](Index output) { return Index(time_of(output) * phases + 0.5L); };
    const Index most = std::max<Index>(piece / d_step, 1);
    for (Index done = 0, run; done < count; done += run) {
        run = std::min(count - done, most);
        const Index from = tick_of(first + done) / phases + 1 - d_half_taps,
                    to = tick_of(first + done + run - 1) / phases + 1 + d_half_taps;
        kernel::cfloat* shifted = d_shifted.data() + alignment + (from & (alignment - 1));
        // The filters read back to an aligned address, with zeros for taps.
        std::fill(d_shifted.data(), shifted, kernel::cfloat{});
        kernel::simd::copy_finite(at(0, from), shifted, to - from);
        if (d_input_turn)
            kernel::simd::rotate(shifted, shifted, to - from, 0, d_input_turn, from);
        const Index origin = (from + d_half_taps - 1) * phases;
        for (Index n = done; n < done + run; ++n) {
            const auto tick = std::uint32_t(tick_of(first + n) - origin);
            out[n] =
                d_bank[tick % std::uint32_t(phases)].filter(shifted + tick / std::uint32_t(phases));
        }
    }
    if (d_output_turn)
        kernel::simd::rotate(out, out, count, 0, d_output_turn, first);
}

} // namespace gr::cfosync
