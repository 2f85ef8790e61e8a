// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simd/chirp.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

// Removes an offset of `cfo + rate n`, n samples after it was set, with no jump in phase. The phase
// is a polynomial in 64-bit fractions of a turn, so it cannot drift.
class RampRotator
{
public:
    void set(double cfo, double rate)
    {
        d_phase += d_age * (d_step + d_age * d_curve);
        d_age = 0;
        d_step = simd::phase_word(-cfo);
        d_curve = simd::phase_word(-rate / 2);
    }

    void apply(const cfloat* in, cfloat* out, Index count)
    {
        if (d_curve != 0)
            simd::chirp(in, out, count, d_phase, d_step, d_curve, d_age);
        else if (d_step != 0 || d_phase != 0)
            simd::rotate(in, out, count, d_phase, d_step, d_age);
        else
            std::copy_n(in, count, out);
        d_age += count;
    }

private:
    std::uint64_t d_phase = 0, d_step = 0, d_curve = 0, d_age = 0;
};

} // namespace gr::cfosync::kernel
