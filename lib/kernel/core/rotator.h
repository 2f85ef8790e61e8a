// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simd/samplewise.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

// Removes an offset that changes from time to time, with no jump in phase. The phase is a 64-bit
// fraction of a turn, so it cannot drift.
class Rotator
{
public:
    Rotator() = default;
    explicit Rotator(double cfo) { set_cfo(cfo); }

    void set_cfo(double cfo)
    {
        d_phase += d_age * d_step;
        d_age = 0;
        d_step = simd::phase_word(-cfo);
    }

    // Leaves the phase where it is, so that several channels can share one rotation.
    void apply(const cfloat* in, cfloat* out, Index count) const
    {
        if (d_step != 0 || d_phase != 0)
            simd::rotate(in, out, count, d_phase, d_step, d_age);
        else if (in != out)
            std::copy_n(in, count, out);
    }

    void advance(Index count) { d_age += count; }

private:
    std::uint64_t d_phase = 0, d_step = 0, d_age = 0;
};

} // namespace gr::cfosync::kernel
