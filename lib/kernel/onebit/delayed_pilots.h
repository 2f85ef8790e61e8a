// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/fft.h"
#include "kernel/onebit/pilots.h"

namespace gr::cfosync::kernel
{

// The pilots as a receiver samples them after any delay: each padded with zeros to `period`,
// repeated, and shaped by a raised cosine.
class DelayedPilots
{
public:
    DelayedPilots(const Pilots& pilots, Index period);

    Index period() const { return d_period; }

    // The shaped pilot's harmonics -reach() to reach(), which pass half the sample rate.
    Index reach() const { return d_reach; }
    const cfloat* harmonics(int user) const { return &d_harmonics[user * d_stride]; }

    // One period. `slope`, if given, gets its derivative by the delay.
    void sample(int user, double delay, cfloat* wave, cfloat* slope = nullptr);

private:
    void alias_and_transform(cfloat* out);

    const Index d_period, d_reach, d_stride;
    Fft d_inverse;
    std::vector<cfloat> d_harmonics, d_delayed;
};

} // namespace gr::cfosync::kernel
