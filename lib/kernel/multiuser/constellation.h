// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <string>
#include <vector>

namespace gr::cfosync::kernel
{

// An equalised symbol is gain x + noise, with x of unit power. The values repeat with `carriers`.
struct CarrierQuality {
    const float *gain = nullptr, *noise = nullptr; // null if nothing is known
    Index carriers = 0;
};

// The Gray-coded constellations of 802.11. gr-digital's soft decisions take many times as long as
// the Viterbi decoder behind them, so these work axis by axis.
//
// Bits lie in planes: for each bit of an axis, that bit of every symbol's I and Q in turn.
class Constellation
{
public:
    explicit Constellation(const std::string& modulation);

    int bits_per_symbol() const { return d_axes * d_axis_bits; }
    Index plane_place(Index symbols, Index symbol, int bit) const
    {
        return (bit % d_axis_bits * symbols + symbol) * 2 + bit / d_axis_bits;
    }
    Index planes_size(Index symbols) const { return 2 * symbols * d_axis_bits; }

    void map(const std::uint8_t* planes, Index count, cfloat* symbols) const;

    // Soft bits from 0 to 255, each as sure as its carrier is clean.
    void demap(const cfloat* symbols, Index count, CarrierQuality quality, std::uint8_t* planes);

private:
    void to_levels(const cfloat* symbols, Index count, CarrierQuality quality);
    void weigh(Index count, CarrierQuality quality);

    int d_axes, d_axis_bits;
    float d_unit; // half the distance between neighbours
    // For I and Q alike: each part in units, and by carrier or OFDM symbol what it is worth.
    std::vector<float> d_levels, d_scales, d_scatter, d_carrier_weights, d_symbol_weights;
};

} // namespace gr::cfosync::kernel
