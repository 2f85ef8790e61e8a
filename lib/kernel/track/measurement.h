// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel
{

// What the tracker takes from a record. Times are in samples, frequencies in cycles per sample.
struct Measurement {
    double time = 0; // to which `cfo` belongs: a window's middle
    double cfo = 0, cfo_std = 0;
    double cfo_range = whole_band; // `cfo` holds modulo twice this
    double length = 0;             // of the window; 0 if unknown
    double level_db = 0;           // the power, or failing that the SNR
};

} // namespace gr::cfosync::kernel
