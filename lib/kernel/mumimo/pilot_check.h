// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/carrier_layout.h"

namespace gr::cfosync::kernel
{

// One user's equalised pilots, beside what they should be.
struct PilotCheck {
    const CarrierLayout& layout;
    Index data_symbols;
    const cfloat* symbols; // (data_symbols, fft_len)
    const float* variance; // by bin: the error's power, but for a factor
    double loading;        // the receiver's gain on a bin is 1 - loading * variance

    // Their mean squared error over their power, on the median carrier: one may lie in a fade.
    double error() const;

    // If the user's gain has clearly changed since the training, multiplies each data symbol's
    // entry of `gains` by that change, and says so. Once a change is `known`, less is clear enough.
    bool follow_gain(float* gains, bool known) const;
};

} // namespace gr::cfosync::kernel
