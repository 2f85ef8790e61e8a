// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <algorithm>
#include <vector>

namespace gr::cfosync::kernel
{

// Where the wanted carrier runs, as one who has read the whole recording knows.
struct Course {
    std::vector<double> offsets, cfos; // in order of offset; empty if nobody knows
    double reach = 0;                  // anything further from it is another signal

    double distance(double offset, double cfo) const
    {
        const std::size_t after =
            std::upper_bound(offsets.begin(), offsets.end(), offset) - offsets.begin();
        if (after == 0 || after == offsets.size())
            return std::abs(wrap(cfo - (after ? cfos.back() : cfos.front())));
        const std::size_t before = after - 1;
        const double share = (offset - offsets[before]) / (offsets[after] - offsets[before]);
        return std::abs(wrap(cfo - cfos[before] - share * wrap(cfos[after] - cfos[before])));
    }
};

} // namespace gr::cfosync::kernel
