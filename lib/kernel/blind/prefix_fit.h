#pragma once

#include "kernel/blind/ofdm_layout.h"
#include "kernel/simd/correlate.h"

namespace gr::cfosync::kernel
{

// The offset modulo one subcarrier from the prefixes: r[n + fft_len] = r[n] exp(j 2 pi cfo fft_len)
// within each. `weighted` trusts each part of the prefix as far as it is coherent, which shuts out
// the echoes, and each symbol likewise.
class PrefixFit
{
public:
    PrefixFit(const OfdmLayout& layout, bool weighted);

    Finding fit(const Symbols& symbols);

private:
    static constexpr Index most_parts = 16;

    void weigh_symbols(Index parts, double coherence, double mean_energy);

    const Index d_size, d_prefix;
    const double d_occupancy;
    const bool d_weighted;
    std::vector<simd::PairSums> d_sums; // (symbols, parts)
    std::vector<double> d_symbol_weights;
};

} // namespace gr::cfosync::kernel
