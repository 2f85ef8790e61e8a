// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/blind/ofdm_layout.h"

namespace gr::cfosync::kernel
{

// Finds where OFDM symbols start by folding the prefix correlation. The period may be a little
// off, as from a sample clock or LTE's longer seventh prefix, so it is searched for too.
class SymbolTiming
{
public:
    explicit SymbolTiming(const OfdmLayout& layout) : d_size(layout.size), d_prefix(layout.prefix)
    {
    }

    struct Peak {
        double clarity = 0;   // its power over the least that convinces
        double coherence = 0; // of the prefixes
        Background background;
    };

    // Leaves `starts` empty if nothing stands out. Symbols may run a prefix past either end.
    Peak find(const cfloat* samples, Index length, std::vector<Index>& starts);

private:
    Background measure_background(const cfloat* x, Index length, const std::vector<Index>& starts,
                                  double level);

    const Index d_size, d_prefix;
    std::vector<cfloat> d_groups, d_fold;
    std::vector<float> d_real_parts, d_imaginary_parts;
};

} // namespace gr::cfosync::kernel
