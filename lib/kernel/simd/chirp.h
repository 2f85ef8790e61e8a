// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::simd
{

// out[n] = in[n] exp(j 2 pi (phase + m step + m^2 curve) / 2^64), with m = age + n. A sample's
// result depends on its age alone, not on the call that it came in.
void chirp(const cfloat* in, cfloat* out, Index count, std::uint64_t phase, std::uint64_t step,
           std::uint64_t curve, std::uint64_t age);

} // namespace gr::cfosync::kernel::simd
