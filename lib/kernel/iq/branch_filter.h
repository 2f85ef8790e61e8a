// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/fft.h"
#include "kernel/iq/branch_response.h"

#include <vector>

namespace gr::cfosync::kernel
{

// Applies a BranchResponse to a stream. It looks ahead, so each output belongs to its own input.
class BranchFilter
{
public:
    // Taps on each side: they delay by half a sample over 94% of the band.
    static constexpr Index reach = 32;
    static constexpr Index longest_run = 2048;

    BranchFilter();

    void reset();
    void design(const BranchResponse& response);

    // Of `in`, `available` samples can be read. If that is under count + reach, the stream ends.
    void apply(const cfloat* in, cfloat* out, Index count, Index available, cfloat dc);

    // For samples that pass unfiltered: the next apply() needs the last of them.
    void skip(const cfloat* in, Index count);

private:
    Fft d_design;
    std::vector<cfloat> d_taps, d_line; // the line starts with the last `reach` samples
    float d_leak = 0, d_centre_gain = 1;
};

} // namespace gr::cfosync::kernel
