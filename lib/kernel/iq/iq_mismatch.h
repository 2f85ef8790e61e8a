// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simd/samplewise.h"

#include <string>
#include <vector>

namespace gr::cfosync::kernel
{

// With g = 10^(gain_db / 20) and x = I + jQ:
//   receiver     y = I + j g Im(x exp(-j phase)) + dc, filtered before dc is added
//   transmitter  y = I + j g exp(j phase) Q + dc, with I and Q filtered first
class IqMismatch
{
public:
    static constexpr Index max_taps = 4096;

    struct Settings {
        double gain_db = 0, phase_deg = 0;
        std::string side = "rx";
        cfloat dc = 0;
        std::vector<float> i_taps = {}, q_taps = {}; // empty: no filter
    };

    explicit IqMismatch(const Settings& settings);

    void configure(const Settings& settings);
    const Settings& settings() const { return d_settings; }
    void reset();
    void apply(const cfloat* in, cfloat* out, Index count);

private:
    Settings d_settings;
    simd::IqMap d_before, d_after; // around the filters; d_before alone without them
    std::vector<cfloat> d_taps, d_line;
};

} // namespace gr::cfosync::kernel
