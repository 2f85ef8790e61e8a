// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::cfosync::kernel
{

// By how much a mean square exceeds what noise explains, pooled over recent measurements.
class ExcessScatter
{
public:
    // Measurements whose noise is under `typical`, a usual excess, count alike.
    explicit ExcessScatter(double typical) : d_typical(typical) {}

    // `freedom` independent squares have the mean `seen`, and would have `expected` in noise alone.
    void add(double seen, double expected, double freedom)
    {
        const double scale = expected + d_typical, weight = freedom / (scale * scale);
        d_weight = keep * d_weight + weight;
        d_excess = keep * d_excess + weight * (std::min(seen, wildest * scale) - expected);
        d_chance = keep * keep * d_chance + 2 * weight * weight * expected * expected / freedom;
        d_freedom = keep * d_freedom + freedom;
    }

    // 0 unless it stands clear of chance. While it rests on few squares it errs on the high side.
    double value() const
    {
        if (!(d_excess > significance * std::sqrt(d_chance)))
            return 0;
        return d_excess / d_weight * (1 + 2 / d_freedom);
    }

private:
    static constexpr double keep = 1 - 1.0 / 64; // of the sums, from one measurement to the next
    static constexpr double wildest = 25;        // a collision must not spoil the next hundred
    static constexpr double significance = 2;    // standard deviations

    double d_typical;
    double d_weight = 0, d_excess = 0, d_chance = 0, d_freedom = 0;
};

} // namespace gr::cfosync::kernel
