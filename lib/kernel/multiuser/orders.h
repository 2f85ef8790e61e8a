// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/carrier_layout.h"
#include "kernel/multiuser/packet_code.h"
#include "kernel/multiuser/trigger.h"

#include <optional>

namespace gr::cfosync::kernel
{

// What the access point tells its users.
struct Orders {
    std::uint8_t number = 0;  // counts the triggers
    int sounded_antennas = 0; // 0 if no sounding follows
    // By how many samples each user must send early. Nothing until its delay is measured.
    std::array<std::optional<int>, max_users> advances{};
};

// Orders as a packet in BPSK at rate 1/2, sent twice, which survives a 1-bit converter.
class OrderCode
{
public:
    explicit OrderCode(Index fft_len);

    Index symbols() const { return trigger_symbols + copies * d_symbols; } // with the trigger's

    // (symbols(), fft_len)
    std::vector<cfloat> carriers(const Orders& orders);
    std::optional<Orders> read(const cfloat* spectra);

private:
    static constexpr int copies = 2;

    cfloat turn_of(Index symbol, Index bin) const;

    const CarrierLayout d_layout;
    const std::vector<cfloat> d_trigger;
    const Index d_symbols;
    PacketCode d_code;
    std::vector<cfloat> d_data;
};

} // namespace gr::cfosync::kernel
