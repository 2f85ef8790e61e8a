// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/signs.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

Signs::Signs(int antennas, Index longest)
    : d_antennas(antennas), d_by_antenna(antennas * longest + simd::slack),
      d_by_time(d_by_antenna.size())
{
}

void Signs::load(ChannelView samples, Index length, bool quantised)
{
    d_length = length;
    d_live = 0;
    d_finite = true;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        cfloat* row = &d_by_antenna[antenna * length];
        const cfloat sum = simd::sign(samples[antenna], row, length);
        d_finite &= std::isfinite(sum.real() + sum.imag());
        if (std::abs(sum.real()) == length && std::abs(sum.imag()) == length)
            std::fill_n(row, length, cfloat{});
        else
            ++d_live;
    }
    if (live_antennas() > 0 && !quantised)
        restore_amplitudes(samples);
    for (int antenna = 0; antenna < d_antennas; ++antenna)
        for (Index n = 0; n < length; ++n)
            d_by_time[n * d_antennas + antenna] = d_by_antenna[antenna * length + n];
}

void Signs::restore_amplitudes(ChannelView samples)
{
    const Index length = d_length;
    const auto is_live = [&](int antenna) { return d_by_antenna[antenna * length] != 0.f; };
    double energy = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna)
        for (Index n = 0; is_live(antenna) && n < length; ++n)
            energy += power(cdouble(samples[antenna][n]));
    const double gain = std::sqrt(power_per_sample * d_live * length / energy);
    for (int antenna = 0; antenna < d_antennas; ++antenna)
        if (is_live(antenna))
            std::transform(samples[antenna], samples[antenna] + length,
                           &d_by_antenna[antenna * length],
                           [&](cfloat x) { return cfloat(gain * cdouble(x)); });
}

} // namespace gr::cfosync::kernel
