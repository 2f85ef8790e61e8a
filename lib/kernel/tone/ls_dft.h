// SPDX-License-Identifier: GPL-3.0-or-later
// The closed form of "LS-DFT": two tones are the poles of a rational function of the bin number.
// It is (28) to (32) of the paper named in tone.h, with four unknowns: the printed six are
// singular.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel
{

struct LsDftRoot {
    double position;   // in bins
    double noise_gain; // its variance per unit of noise in a bin, to first order
};

constexpr int max_l0 = 15;

// Both roots from the bins peak - l0 to peak + l0, without bin 0 if `skip_dc`.
std::array<LsDftRoot, 2> ls_dft_roots(const cfloat* spectrum, Index fft_len, Index peak, int l0,
                                      bool skip_dc);

} // namespace gr::cfosync::kernel
