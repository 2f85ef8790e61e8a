// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/carrier_layout.h"

namespace gr::cfosync::kernel
{

// An error of the sample clock turns each carrier at a rate in proportion to its frequency.
struct ClockDrift {
    double slope = 0;  // radians per carrier and symbol
    double rate = 0;   // radians per symbol at DC, where the fit of the offset took up a part
    double weight = 0; // one over the slope's variance

    // From one user's equalised `symbols`, (data_symbols, fft_len). The error on a bin has the
    // power `noise * variance[bin]`.
    static ClockDrift measure(const CarrierLayout& layout, int training, Index data_symbols,
                              const cfloat* symbols, const float* variance, double noise);

    // Of the slopes alone.
    void pool(const ClockDrift& other);

    // Removing a drift that is only noise would cost more than it gains: 4.5 deviations, squared.
    static constexpr double least_significance = 20;

    bool is_clear() const { return slope * slope * weight > least_significance; }

    // Takes it out of one spectrum, `age` symbols on. This works in place too.
    void remove(const cfloat* in, cfloat* out, Index bins, double age) const;
};

} // namespace gr::cfosync::kernel
