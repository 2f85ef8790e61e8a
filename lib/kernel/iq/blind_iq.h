#pragma once

#include "kernel/iq/receiver_error.h"

#include <vector>

namespace gr::cfosync::kernel
{

// Learns a receiver's mismatch from the mean of x^2, which is zero for nearly every radio signal
// that has not met any. It reports only what stands clear of its own scatter.
// With x = s + image conj(s), that mean over the power is 2 image / (1 + |image|^2).
class BlindIq
{
public:
    static constexpr Index block = 2048;

    explicit BlindIq(double time_constant);

    void reset();

    // How many more samples make the next block.
    Index wanted() const { return block - d_filled; }

    // Takes at most wanted() samples. True if they completed a block.
    bool observe(const cfloat* samples, Index count);

    ReceiverError error() const;

private:
    // The fading ratio of two sums over blocks, and its variance from the blocks' scatter.
    struct Ratio {
        cdouble top = 0, cross = 0;
        double bottom = 0, top_power = 0, bottom_power = 0;

        void add(cdouble block_top, double block_bottom, double keep);
        cdouble value() const { return bottom > 0 ? top / bottom : 0; }
        cdouble significant_value() const;
    };

    void learn();

    const double d_keep; // the share of the sums that outlasts a block
    std::vector<cfloat> d_block, d_mirrored;
    Index d_filled = 0;
    double d_last_energy = 0;
    Ratio d_mean, d_square;
};

} // namespace gr::cfosync::kernel
