// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/bursts/burst_scanner.h"
#include "kernel/core/excess_scatter.h"

namespace gr::cfosync::kernel
{

// Finds the 802.11 OFDM preamble, sampled at the channel's width. The short training field gives
// a guess and a coarse offset; the long one confirms the packet and times it. In both fields
// r[n + period] = r[n] exp(j 2 pi cfo period), with periods of 16 and 64 samples.
//
// The short field may have any length. A packet is placed where one of ten periods would start.
class Wifi : public BurstScanner
{
public:
    explicit Wifi(Index held = 0);

    void forget() override;

private:
    std::optional<Burst> examine(Index guess) override;
    std::optional<Index> match_long_field(double coarse_cfo, float gain);

    std::vector<cfloat> d_long_symbol, d_excerpt, d_turned;
    std::vector<float> d_folded_re, d_folded_im, d_match;
    ExcessScatter d_disagreement; // between the two fields' offsets
};

} // namespace gr::cfosync::kernel
