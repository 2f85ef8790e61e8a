// SPDX-License-Identifier: GPL-3.0-or-later
// What a stretch of signal that repeats after a lag says about its frequency:
// r[n + lag] = r[n] exp(j 2 pi cfo lag), but for noise.
#pragma once

#include "kernel/simd/correlate.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

// Sums over `pairs` pairs of samples. Each run's own mean is removed, which cancels DC exactly.
struct Repeat {
    cdouble product = 0;
    double energy = 0;                      // the mean of the two runs'
    double signal = 0, signal_by_noise = 0; // sums over the channels
    Index lag = 0, pairs = 0;
    int channels = 0;

    Repeat(Index lag, Index pairs) : lag(lag), pairs(pairs) {}
    Repeat(const cfloat* x, Index lag, Index pairs) : Repeat(lag, pairs) { add_channel(x); }
    Repeat(ChannelView samples, Index lag, Index pairs) : Repeat(lag, pairs)
    {
        add_channels(samples);
    }

    void add_channels(ChannelView samples)
    {
        for (int channel = 0; channel < samples.channels; ++channel)
            add_channel(samples[channel]);
    }

    void add_channel(const cfloat* x)
    {
        const auto sums = simd::pair_sums(x, x + lag, pairs);
        const cdouble early = sums.early, late = sums.late;
        const double share = (sums.energy - (power(early) + power(late)) / pairs) / 2;
        const cdouble own = cdouble(sums.product) - std::conj(early) * late / double(pairs);
        const double heard = magnitude(own);
        product += own;
        energy += share;
        signal += heard;
        signal_by_noise += heard * (share - heard);
        ++channels;
    }

    // Pools another stretch of the same length, which counts like another channel.
    void add(const Repeat& other)
    {
        product += other.product;
        energy += other.energy;
        signal += other.signal;
        signal_by_noise += other.signal_by_noise;
        channels += other.channels;
    }

    // From 0 to 1: the signal's share of the power.
    double coherence() const { return energy > 0 ? magnitude(product) / energy : 0; }

    double snr() const { return snr_of(coherence(), (pairs - 1.0) * channels); }

    // The fitted phase takes half a degree of freedom.
    static double snr_of(double coherence, double freedom)
    {
        const double noise =
            std::max((1 - coherence) * freedom / (freedom - 0.5), float_resolution);
        return std::max((1 - noise) / noise, least_reported_snr);
    }

    // The offset nearest to `near` that explains the product's angle.
    double cfo(double near = 0) const
    {
        return near + wrap(std::arg(product) / (two_pi * lag) - near, 1.0 / lag);
    }

    // Fewer than `channels` when the loudest are also the noisiest, as with unequal gains.
    double effective_channels() const
    {
        if (!(signal_by_noise > 0))
            return 1;
        return std::clamp<double>(signal * (energy - signal) / signal_by_noise, 1, channels);
    }

    // Noise on a sample that is in two pairs cancels to first order, hence the min().
    double cfo_variance() const
    {
        const double s = snr(), n = pairs - 1.0;
        const double phase =
            (std::min<double>(n, lag) / s + n / (2 * s * s)) / (n * n * effective_channels());
        return phase / (two_pi * lag * two_pi * lag);
    }
};

} // namespace gr::cfosync::kernel
