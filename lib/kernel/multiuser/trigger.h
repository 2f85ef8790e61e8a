// SPDX-License-Identifier: GPL-3.0-or-later
// The access point's trigger: a Schmidl-Cox preamble, a sync word of its own, and six more symbols
// whose cyclic prefixes let a user refine the offset. Orders may follow.
#pragma once

#include "kernel/multiuser/carrier_layout.h"

namespace gr::cfosync::kernel
{

// With seven prefixes after the preamble, 20 dB gives an rms error under a third of the 350 Hz
// that 802.11ax allows.
constexpr Index trigger_symbols = 8;

// (trigger_symbols, fft_len)
std::vector<cfloat> trigger_carriers(Index fft_len);

// The carriers of its second symbol, DC in the middle.
std::vector<cfloat> trigger_word(Index fft_len);

} // namespace gr::cfosync::kernel
