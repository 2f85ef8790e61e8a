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

    // Leaves `starts` empty if nothing stands out. Symbols may run a prefix past either end.
    void find(const cfloat* samples, Index length, std::vector<Index>& starts);

private:
    const Index d_size, d_prefix;
    std::vector<cfloat> d_groups, d_fold;
};

} // namespace gr::cfosync::kernel
