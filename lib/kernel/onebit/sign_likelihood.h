// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/channel_fit.h"
#include "kernel/onebit/pilots.h"
#include "kernel/onebit/signs.h"
#include "kernel/simd/probit.h"

namespace gr::cfosync::kernel
{

using Beliefs = std::array<Belief, max_users>;

// What the antennas hear of each user, but for a gain and a further offset: (users, length), with
// the length of the signs.
struct Waveforms {
    const cfloat* rows;
    int users;
};

// Maximises the likelihood of an array's signs over the channels and the offsets, which are in
// cycles per pilot. The SNR is not given: it is learnt along the way. Each sign y of a level v has
// the probability Phi(y v), with the noise scaled to unit variance.
class SignLikelihood
{
public:
    // Without `quantised` the likelihood is that of whole samples in noise of unit variance.
    SignLikelihood(const Pilots& pilots, int antennas, Index longest, bool quantised = true);

    Beliefs maximise(const Signs& signs, Waveforms waveforms, PerUser start, CfoLimits bounds);

    // For long windows, in which every round is dear: a few, from least squares' gains and from no
    // further offset. A wave's slope by its offset is j `ramp` times the wave.
    Beliefs polish(const Signs& signs, Waveforms waveforms, const ChannelFit& linear,
                   const float* ramp);

    // Of the last maximise(): the offsets early on, while the gains were still small.
    static constexpr std::array<int, 2> noted_rounds{3, 5};
    const PerUser& early_offsets(int note) const { return d_early_offsets[note]; }

    // And the state in which it ended.
    const simd::ProbitScene& scene() const { return d_scene; }

private:
    void begin(const Signs& signs, Waveforms waveforms, const float* ramp);
    Beliefs solve(Waveforms waveforms, const PerUser& cfo, simd::ProbitSums& sums);

    const Index d_pilot_len;
    simd::ProbitScene d_scene{};
    std::vector<cfloat> d_waves;
    PerUser d_waves_cfo{}; // by which they are turned
    std::vector<float> d_ramp, d_gains, d_equations;
    std::array<PerUser, noted_rounds.size()> d_early_offsets{};
};

} // namespace gr::cfosync::kernel
