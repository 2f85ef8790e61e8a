// SPDX-License-Identifier: GPL-3.0-or-later
// Vector loops for soft decisions on one axis of a square constellation. A level is in units in
// which the 2^bits points are the odd numbers. All may read up to `slack` past the stated ends.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::simd
{

// sums += weights times each level's squared distance from its nearest point, taken as at most one.
// Returns the total added. The weights end in zeros.
float add_scatter(const float* levels, const float* weights, Index count, int bits, float* sums);

// For each Gray-coded bit, a row of 128 + gain weights (the distance from its nearest boundary).
void soft_bits(const float* levels, const float* weights, float gain, Index count, int bits,
               std::uint8_t* rows, Index row_stride);

} // namespace gr::cfosync::kernel::simd
