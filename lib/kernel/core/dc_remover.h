// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel
{

// Follows a receiver's DC under bursts, with a Kalman filter on the means of short blocks. A block
// counts by the inverse of its power, so the gaps between bursts rule. A notch filter would cut
// into whichever carrier the offset has moved to 0 Hz.
class DcRemover
{
public:
    void observe(const cfloat* samples, Index count);

    // From the whole blocks so far; 0 while it is lost in their noise.
    cfloat dc() const { return d_applied; }

    // Observes, and takes off each sample the DC that was known before it. `in` may be `out`.
    void apply(const cfloat* in, cfloat* out, Index count);

private:
    static constexpr Index block = 128; // the shortest gap of 802.11, 16 us, holds one at least

    void learn(const cfloat* samples);

    std::array<cfloat, block> d_partial{};
    Index d_filled = 0;
    cdouble d_dc = 0, d_last_mean = 0;
    double d_variance = HUGE_VAL;
    cfloat d_applied = 0;
};

} // namespace gr::cfosync::kernel
