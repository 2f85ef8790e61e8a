// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/blind/ofdm_layout.h"
#include "kernel/core/fft.h"

namespace gr::cfosync::kernel
{

// The power on each FFT bin, summed over symbols from which an offset was removed.
struct CarrierSpectrum {
    std::vector<double> power;
    double symbols = 0;
    double removed = 0; // subcarriers
};

class SpectrumMeter
{
public:
    explicit SpectrumMeter(const OfdmLayout& layout);

    const CarrierSpectrum& measure(const Symbols& symbols, double cfo);
    const CarrierSpectrum& last() const { return d_spectrum; }

private:
    const Index d_size, d_prefix;
    Fft d_fft;
    std::vector<cfloat> d_tones;
    std::vector<float> d_sums, d_energies, d_sorted;
    CarrierSpectrum d_spectrum;
};

} // namespace gr::cfosync::kernel
