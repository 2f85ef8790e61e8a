// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/orders.h"
#include "kernel/multiuser/sounding.h"

namespace gr::cfosync::kernel
{

// The access point's half of explicit feedback: soundings out, channels back.
class Sounder
{
public:
    struct Channel {
        std::uint8_t number;       // of the trigger that it was measured on
        std::vector<cfloat> gains; // (antennas, fft_len)
    };

    Sounder(int antennas, Index fft_len, Index cp_len, double peak);

    Index symbols() const { return d_orders.symbols() + d_sounding.symbols(); }

    // `samples` gets (length, antennas).
    void build(Orders orders, std::vector<cfloat>& samples);

    // Nothing unless the bytes are feedback for this array.
    std::optional<Channel> read(const Bytes& feedback);

private:
    Sounding d_sounding;
    OrderCode d_orders;
    Fft d_fft;
    double d_peak;
};

} // namespace gr::cfosync::kernel
