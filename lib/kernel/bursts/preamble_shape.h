// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel
{

// The lengths of a Schmidl-Cox symbol, in samples.
struct PreambleShape {
    Index fft_len, cp_len;

    Index lag() const { return fft_len / 2; }      // after which a sample repeats
    Index pairs() const { return lag() + cp_len; } // how many samples do
    Index length() const { return fft_len + cp_len; }
};

} // namespace gr::cfosync::kernel
