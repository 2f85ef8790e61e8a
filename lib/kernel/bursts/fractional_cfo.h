// SPDX-License-Identifier: GPL-3.0-or-later
// The offset of a Schmidl-Cox symbol whose start is known, within one subcarrier either way:
// arg(P) / (2 pi lag), which is (24) of the paper named in schmidl_cox.h in cycles per sample.
// Every view stands at the symbol's first sample.
#pragma once

#include "kernel/bursts/preamble_shape.h"

namespace gr::cfosync::kernel
{

// From the pairs that no echo of another symbol spoils.
Estimate measure_preamble(PreambleShape shape, ChannelView samples);

// The same for signs, whose correlation follows the arcsine law.
Estimate measure_one_bit_preamble(PreambleShape shape, ChannelView signs);

// How many times the variance in white noise the offset has, in the noise that the halves show.
// `cfo` is the offset that turns the first half into the second.
double noise_colour(PreambleShape shape, const cfloat* samples, double cfo);

// Adds what the cyclic prefixes of up to `symbols` later symbols tell.
void refine_by_prefixes(PreambleShape shape, ChannelView samples, Index symbols,
                        Estimate& estimate);

} // namespace gr::cfosync::kernel
