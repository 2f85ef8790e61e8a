// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/fft.h"

#include <vector>

namespace gr::cfosync::kernel
{

// The burst by which users learn their channels from an array: a trigger, its orders, and then one
// symbol over and over, from all antennas at once, each with its own row of a Hadamard matrix as
// signs. That symbol has 1 bit already, so the converters change nothing. The first column comes
// again at the end, and shows how far the user's carrier and clock have moved meanwhile.
//
// Each antenna shifts all its symbols cyclically, so that the trigger cannot cancel at a user.
class Sounding
{
public:
    static constexpr int most_antennas = 256;

    Sounding(int antennas, Index fft_len, Index cp_len);

    int antennas() const { return d_antennas; }
    Index symbols() const { return d_columns + 1; } // after the orders

    // `trigger` is the carriers up to the orders' end. `samples` gets (length, antennas).
    void build(const std::vector<cfloat>& trigger, std::vector<cfloat>& samples) const;

    // (symbols(), fft_len) spectra -> (antennas, fft_len) impulse responses.
    std::vector<cfloat> responses(cfloat* spectra);

private:
    Index shift_of(int antenna) const;
    void remove_drift(cfloat* spectra) const;

    const int d_antennas;
    const Index d_size, d_cp_len;
    Index d_columns = 1;
    Fft d_inverse;
    std::vector<cfloat> d_carriers;
};

} // namespace gr::cfosync::kernel
