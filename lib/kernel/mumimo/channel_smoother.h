// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/carrier_layout.h"

#include <map>

namespace gr::cfosync::kernel
{

// Takes noise out of a training symbol. A channel no longer than the cyclic prefix changes slowly
// from carrier to carrier, so each gets the Wiener estimate from its neighbours, for echoes that
// are spread evenly over the prefix.
class ChannelSmoother
{
public:
    ChannelSmoother(const CarrierLayout& layout, Index cp_len);

    // Chooses the filters. `snr` is that of the channel estimates.
    void prepare(double snr);

    // One symbol's bins, DC first.
    void smooth(const cfloat* training_symbol, cfloat* out);

    // The share of the noise that is left: on a bin, and on average.
    float noise_share(Index bin) const { return d_filters->noise_shares[bin]; }
    double noise_share() const { return d_filters->mean_noise_share; }

private:
    struct Filters {
        std::vector<float> weights; // (taps, carriers from the lowest), each twice: for I and Q
        std::vector<float> noise_shares;
        double mean_noise_share = 0;
    };

    Filters design(double snr) const;
    Index carrier_of(Index bin) const { return (bin + d_size / 2) % d_size; }

    const CarrierLayout& d_layout;
    const Index d_size;
    const double d_spread;                           // of the echoes, as a share of a symbol
    const Index d_reach;                             // carriers either side
    std::vector<cfloat> d_to_channel, d_to_training; // by bin; they also centre the echoes on zero
    std::vector<cfloat> d_channel, d_smoothed;
    std::map<int, Filters> d_bank; // by steps of SNR
    const Filters* d_filters = nullptr;
};

} // namespace gr::cfosync::kernel
