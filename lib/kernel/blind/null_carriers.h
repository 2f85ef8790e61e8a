#pragma once

#include "kernel/core/fft.h"
#include "kernel/blind/ofdm_layout.h"

namespace gr::cfosync::kernel
{

// Finds the whole subcarriers of an offset: the shift that leaves least energy on unused carriers.
class NullCarriers
{
public:
    struct Result {
        Index shift;
        bool sure;
        double snr, evidence;
    };

    explicit NullCarriers(const OfdmLayout& layout);

    Result test(const Symbols& symbols, double fraction);

private:
    const Index d_size, d_prefix, d_nulls;
    std::vector<std::pair<Index, Index>> d_runs; // of unused bins: first, and past the last
    Fft d_fft;
    std::vector<float> d_power;
    std::vector<double> d_spectrum, d_running, d_leak;
};

} // namespace gr::cfosync::kernel
