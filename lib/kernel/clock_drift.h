#pragma once

#include "kernel/mumimo_layout.h"

namespace gr::cfosync::kernel
{

// An error of the sample clock turns each carrier at a rate in proportion to its frequency.
struct ClockDrift {
    double slope = 0;  // radians per carrier and symbol
    double weight = 0; // one over its variance

    // From one user's equalised `symbols`, (data_symbols, fft_len). The error on a bin has the
    // power `noise * variance[bin]`.
    static ClockDrift measure(const CarrierLayout& layout, int training, Index data_symbols,
                              const cfloat* symbols, const float* variance, double noise);

    void pool(const ClockDrift& other);

    // Removing a drift that is only noise would cost more than it gains.
    bool is_clear() const { return slope * slope * weight > 14; }

    // Takes it out of one spectrum, `age` symbols on. This works in place too.
    void remove(const cfloat* in, cfloat* out, Index bins, double age) const;
};

} // namespace gr::cfosync::kernel
