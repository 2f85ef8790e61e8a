// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/track/measurement.h"

#include <vector>

namespace gr::cfosync::kernel
{

// One offset and one drift for the whole of a carrier's track: a weighted line.
struct Trend {
    double time = 0;               // the weighted middle of the track
    double cfo = 0, cfo_std = 0;   // at that time
    double rate = 0, rate_std = 0; // NaN with fewer than three measurements
    double scatter = 0;            // rms about the line, beyond the stated errors
    double bend = 0; // the part of that which neighbours share, where it is beyond chance
};

// At least one measurement, in order of time.
Trend fit_trend(std::vector<Measurement> track);

} // namespace gr::cfosync::kernel
