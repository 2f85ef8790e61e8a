// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/constellation.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"
#include "kernel/simd/demap.h"

#include <algorithm>
#include <numeric>

namespace gr::cfosync::kernel
{
namespace
{

// A bit at the nearest point of an average carrier, on the scale of 128 either way. gr-fec's 8-bit
// path metrics lose least here: 0.1 dB against floats.
constexpr float soft_scale = 48;

// The stated noise leaves out whatever changes within a packet, such as a drifting alias at the
// band's edge. So it is raised where the symbols scatter more: pooled over this many carriers
// either side, and beyond this margin, which chance seldom passes.
constexpr Index pooled_carriers = 2;
constexpr float scatter_margin = 1.3f;

// In units squared. Rounding, so that a perfect signal has finite weights.
constexpr float least_noise = 1e-6f;
// A carrier with less gain than this holds nothing.
constexpr float least_gain = 1e-3f;

} // namespace

Constellation::Constellation(const std::string& modulation)
{
    const int bits = choose<int>("modulation", modulation,
                                 {{"bpsk", 1}, {"qpsk", 2}, {"16qam", 4}, {"64qam", 6}});
    d_axes = std::min(bits, 2);
    d_axis_bits = bits / d_axes;
    d_unit = float(std::sqrt(3.0 / (d_axes * ((1 << 2 * d_axis_bits) - 1))));
}

void Constellation::map(const std::uint8_t* planes, Index count, cfloat* symbols) const
{
    for (Index symbol = 0; symbol < count; ++symbol) {
        std::array<float, 2> parts{};
        for (int axis = 0; axis < d_axes; ++axis) {
            // Each later bit says whether the point is the nearer to zero of the two that are left.
            int size = 1;
            for (int bit = d_axis_bits - 1, step = 2; bit > 0; --bit, step *= 2)
                size = planes[(bit * count + symbol) * 2 + axis] ? step - size : step + size;
            parts[axis] = d_unit * (planes[symbol * 2 + axis] ? size : -size);
        }
        symbols[symbol] = {parts[0], parts[1]};
    }
}

void Constellation::demap(const cfloat* symbols, Index count, CarrierQuality quality,
                          std::uint8_t* planes)
{
    const Index width = 2 * quality.carriers;
    to_levels(symbols, count, quality);
    weigh(count, quality);
    for (Index first = 0; first < 2 * count; first += width)
        simd::soft_bits(&d_levels[first], d_carrier_weights.data(), d_symbol_weights[first / width],
                        width, d_axis_bits, planes + first, 2 * count);
}

void Constellation::to_levels(const cfloat* symbols, Index count, CarrierQuality quality)
{
    const Index width = 2 * quality.carriers;
    d_levels.resize(2 * count + simd::slack);
    d_scales.resize(width + simd::slack);
    for (Index k = 0; k < width; ++k) {
        const float gain = quality.gain ? quality.gain[k / 2] : 1;
        d_scales[k] = gain > least_gain && k % 2 < d_axes ? 1 / (gain * d_unit) : 0;
    }
    const auto* parts = reinterpret_cast<const float*>(symbols);
    for (Index first = 0; first < 2 * count; first += width)
        for (Index k = 0; k < width; ++k)
            d_levels[first + k] = parts[first + k] * d_scales[k];
}

void Constellation::weigh(Index count, CarrierQuality quality)
{
    const Index carriers = quality.carriers, width = 2 * carriers, rows = count / carriers;
    d_carrier_weights.assign(width + simd::slack, 0);
    for (Index k = 0; k < width; ++k) {
        const float noise =
            quality.noise ? quality.noise[k / 2] / 2 * d_scales[k] * d_scales[k] : 0;
        if (d_scales[k] > 0 && noise >= 0)
            d_carrier_weights[k] = 1 / (noise + least_noise);
    }

    // The symbols' squared distances from the nearest points, over the stated noise.
    d_scatter.assign(width + simd::slack, 0);
    d_symbol_weights.resize(rows);
    for (Index row = 0; row < rows; ++row)
        d_symbol_weights[row] = simd::add_scatter(&d_levels[row * width], d_carrier_weights.data(),
                                                  width, d_axis_bits, d_scatter.data());
    const float usual =
        std::accumulate(d_symbol_weights.begin(), d_symbol_weights.end(), 0.f) / rows;
    for (float& weight : d_symbol_weights)
        weight = soft_scale / std::max(weight / (scatter_margin * usual + 1e-30f), 1.f);

    const float least_excess = quality.noise ? 1 : std::max(usual / (d_axes * carriers), 1.f);
    float sum = 0;
    for (Index carrier = 0; carrier < carriers; ++carrier) {
        const Index first = std::max<Index>(carrier - pooled_carriers, 0),
                    last = std::min(carrier + pooled_carriers + 1, carriers);
        const float excess = std::accumulate(&d_scatter[2 * first], &d_scatter[2 * last], 0.f) /
                             (d_axes * rows * (last - first));
        sum += d_carrier_weights[2 * carrier] /= std::max(excess / scatter_margin, least_excess);
    }
    const float scale = carriers / (sum + 1e-30f);
    for (Index k = 0; k < width; k += 2)
        d_carrier_weights[k + 1] = d_carrier_weights[k] *= scale;
}

} // namespace gr::cfosync::kernel
