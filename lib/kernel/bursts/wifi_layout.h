// SPDX-License-Identifier: GPL-3.0-or-later
// The lengths of an 802.11 OFDM packet, in samples at the channel's width.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::wifi
{

constexpr Index short_period = 16, short_field = 160;
constexpr Index fft_len = 64, preamble = 320, first_long_symbol = preamble - 2 * fft_len;
constexpr Index symbol = 80, short_guard_symbol = 72;
constexpr Index longest_packet = 109'680; // 4,095 bytes at the lowest rate

} // namespace gr::cfosync::kernel::wifi
