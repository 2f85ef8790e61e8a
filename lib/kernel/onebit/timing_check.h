// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/channel_fit.h"
#include "kernel/onebit/pilot_correlator.h"
#include "kernel/onebit/signs.h"

namespace gr::cfosync::kernel
{

// Whether a pilot really lies where it was said to. A delayed chirp fits well at a wrong offset, so
// each user's beam is compared with its pilot at other delays too.
class TimingCheck
{
public:
    struct Doubt {
        double evidence = 0;  // log-likelihood ratio of the best other delay
        double cfo_error = 0; // what that delay would have caused, in cycles per pilot
        // For a faint user: the noise in its beam over the array's mean. Pilots that lie elsewhere
        // are such noise, and their sidelobes can pass for the user.
        double beam_noise = 1;
    };
    using Doubts = std::array<Doubt, max_users>;

    TimingCheck(const Pilots& pilots, int antennas);

    // `cfo` is what was fitted with no delay, in cycles per pilot.
    Doubts assess(const Signs& signs, const PerUser& cfo);

private:
    void add_lookalikes(int user, DelayedPilots& delayed);
    double chance_share() const;
    Doubt nearby(int user, double cfo, double& own_share);
    Doubt far_off(int user, int live_antennas, double noise);

    const Pilots d_pilots;
    DelayedPilots d_repeated;
    ChannelFit d_channels, d_far_channel;
    PilotCorrelator d_correlator;
    // For each user (length, lookalikes): its pilot a little early or late, with unit energy, and
    // at the offset that makes it look most like the punctual one.
    std::vector<cfloat> d_lookalikes;
    std::vector<double> d_cfo_errors;
    std::vector<cfloat> d_waves, d_far_wave, d_residual, d_beam, d_matches;
};

} // namespace gr::cfosync::kernel
