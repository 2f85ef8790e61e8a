// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simd/samplewise.h"

namespace gr::cfosync::kernel
{

// A receiver's IQ mismatch and DC, in the convention of IqMismatch.
struct ReceiverError {
    double gain_db = 0, phase_deg = 0;
    cdouble dc = 0;

    // `image` is the image's amplitude over the conjugate of the wanted signal's.
    static ReceiverError from_image(cdouble image, cdouble dc)
    {
        const cdouble above = 1.0 - image, below = 1.0 + image;
        return {to_db((power(above) + 1e-30) / (power(below) + 1e-30)),
                std::arg(above * std::conj(below)) * 180 / pi, dc};
    }

    simd::IqMap inverse() const
    {
        const double phase = phase_deg * pi / 180;
        simd::IqMap map;
        map.qi = float(std::tan(phase));
        map.qq = float(std::pow(10, -gain_db / 20) / std::cos(phase));
        map.shift = -cfloat(dc.real(), map.qi * dc.real() + map.qq * dc.imag());
        return map;
    }
};

} // namespace gr::cfosync::kernel
