// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/pilots.h"
#include "kernel/onebit/signs.h"

namespace gr::cfosync::kernel
{

// A filter for each user and trial offset, which rejects wherever the other users could be. The
// timing is known, and offsets are in cycles per pilot.
class FilterBank
{
public:
    FilterBank(const Pilots& pilots, int antennas, CfoLimits range);

    // For each user, the trial at which the antennas hear most.
    PerUser best_trials(const Signs& signs);

    // The most energy that the user's plain pilot finds at any offset over `margin` past the range.
    double energy_beyond(const Signs& signs, int user, double margin);

private:
    void energies(const Signs& signs, const cfloat* filters, Index count, double* out);

    const Pilots d_pilots;
    const CfoLimits d_range;
    std::vector<double> d_trials, d_energies;
    std::vector<cfloat> d_bank, d_matches, d_turned;
};

} // namespace gr::cfosync::kernel
