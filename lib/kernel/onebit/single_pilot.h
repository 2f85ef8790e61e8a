// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/turn_fit.h"
#include "kernel/onebit/sign_likelihood.h"

namespace gr::cfosync::kernel
{

// The classical estimates from one pilot of each user, whose waveforms are known. Offsets are in
// cycles per pilot, and are sought near `range`.
class SinglePilot
{
public:
    // How far past the range a strong user's fit may go, which then shows that it is outside.
    static constexpr double overshoot = 0.4;

    struct Result {
        Beliefs linear{}, likeliest{}; // of least squares, and of the likelihood if that ran
        PerUser strength{};            // the user's fitted power over what noise would give
        double noise = 0;              // per sample, distortion included
    };

    SinglePilot(const Pilots& pilots, int antennas, Index longest, bool quantised);

    Result least_squares(const Signs& signs, Waveforms waveforms, PerUser start, CfoLimits range);
    void add_likelihood(const Signs& signs, Waveforms waveforms, CfoLimits range, Result& result);

    const SignLikelihood& likelihood() const { return d_likelihood; }

private:
    const Index d_pilot_len;
    TurnFit d_fit;
    SignLikelihood d_likelihood;
};

} // namespace gr::cfosync::kernel
