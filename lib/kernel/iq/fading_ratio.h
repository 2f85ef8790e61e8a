// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel
{

// The ratio of two fading sums over blocks, and its variance from the blocks' own scatter.
class FadingRatio
{
public:
    // `keep` is the share of the sums so far that stays.
    void add(cdouble top, double bottom, double keep)
    {
        d_top = keep * d_top + top;
        d_bottom = keep * d_bottom + bottom;
        d_top_power = keep * keep * d_top_power + power(top);
        d_cross = keep * keep * d_cross + top * bottom;
        d_bottom_power = keep * keep * d_bottom_power + bottom * bottom;
    }

    double bottom() const { return d_bottom; }
    cdouble value() const { return d_bottom > 0 ? d_top / d_bottom : 0; }

    // Chance takes the value further from its mean than the root of this exp(-12) of the time.
    double chance() const
    {
        constexpr double variances = 12;
        // A scatter is biased low, as if this many blocks were missing.
        constexpr double bias_blocks = 5;
        const double blocks = d_bottom * d_bottom / d_bottom_power;
        return blocks > bias_blocks ? variances * variance() * blocks / (blocks - bias_blocks)
                                    : HUGE_VAL;
    }

    double variance() const
    {
        const cdouble ratio = value();
        return (d_top_power - 2 * (std::conj(ratio) * d_cross).real() +
                power(ratio) * d_bottom_power) /
               (d_bottom * d_bottom);
    }

    cdouble significant_value() const { return power(value()) > chance() ? value() : 0; }

private:
    cdouble d_top = 0, d_cross = 0;
    double d_bottom = 0, d_top_power = 0, d_bottom_power = 0;
};

} // namespace gr::cfosync::kernel
