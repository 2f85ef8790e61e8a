// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/iq/receiver_error.h"

namespace gr::cfosync::kernel
{

// What undoes a mismatch that varies with frequency: I' = I, Q' = G(w) Q + leak I, where
//   log G(w) = sum of log_gain[k] cos(k w) + j (delay w + sum of phase[k - 1] sin(k w))
struct BranchResponse {
    static constexpr int ripples = 8;

    double leak = 0;
    std::array<double, ripples + 1> log_gain{};
    double delay = 0; // samples by which Q is late
    std::array<double, ripples> phase{};

    // `w` is in radians per sample.
    cdouble at(double w) const
    {
        const cdouble step = std::polar(1.0, w);
        cdouble exponent(log_gain[0], delay * w), turn = 1;
        for (int k = 1; k <= ripples; ++k) {
            turn *= step;
            exponent += cdouble(log_gain[k] * turn.real(), phase[k - 1] * turn.imag());
        }
        return std::exp(exponent);
    }

    ReceiverError at_centre(cdouble dc) const
    {
        return {to_db((1 + leak * leak) / power(at(0))), std::atan(leak) * 180 / pi, dc};
    }
};

} // namespace gr::cfosync::kernel
