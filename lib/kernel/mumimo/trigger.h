// SPDX-License-Identifier: GPL-3.0-or-later
// The access point's trigger: a Schmidl-Cox preamble, a sync word of its own, and six more symbols
// whose cyclic prefixes let a user refine the offset.
#pragma once

#include "kernel/types.h"

#include <vector>

namespace gr::cfosync::kernel
{

// The carriers of its second symbol, DC in the middle.
std::vector<cfloat> trigger_word(Index fft_len);

// At unit power.
std::vector<cfloat> trigger_samples(Index fft_len, Index cp_len);

} // namespace gr::cfosync::kernel
