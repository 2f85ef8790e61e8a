// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <vector>

namespace gr::cfosync::kernel
{

// Training symbols for so many users: 1, 2, 4, 6 or 8.
int training_symbols(int users);

// Entry (user, symbol) of the 802.11 matrix P that spreads them.
cdouble p_entry(int users, int user, int symbol);

// Which carriers hold what. Bins are in FFT order, DC first.
class CarrierLayout
{
public:
    // Empty arrays give the carriers of 802.11ax at 20 MHz, scaled to fft_len.
    CarrierLayout(Index fft_len, std::vector<cfloat> training, std::vector<cfloat> pilots);

    Index size() const { return d_training.size(); }
    const std::vector<cfloat>& training() const { return d_training; }
    const std::vector<Index>& used() const { return d_used; }             // lowest frequency first
    const std::vector<Index>& pilot_bins() const { return d_pilot_bins; } // in every symbol

    // The pattern repeats.
    const cfloat* pilots(Index data_symbol) const
    {
        return &d_pilots[data_symbol % (d_pilots.size() / size()) * size()];
    }

    // Where the data lie in (data_symbols, fft_len): symbol by symbol, lowest frequency first.
    std::vector<Index> data_places(Index data_symbols) const;

private:
    std::vector<cfloat> d_training, d_pilots;
    std::vector<Index> d_used, d_pilot_bins;
};

} // namespace gr::cfosync::kernel
