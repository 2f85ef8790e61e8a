// SPDX-License-Identifier: GPL-3.0-or-later
// Newton's method on the likelihood of signs, one antenna to a lane.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::simd
{

// Rows of gains are padded to whole vectors.
inline Index padded_antennas(Index antennas) { return round_up(antennas, 16); }

struct ProbitScene {
    int users;
    Index antennas, length;
    bool quantised;      // otherwise `signs` are whole samples, in noise of unit variance
    const cfloat* signs; // (length, antennas), and a vector to spare; zeros count for nothing
    const cfloat* waves; // (users, length): the pilots at the trial offsets, and a vector
    const float* ramp;   // (length): a wave's slope by its offset is j ramp times the wave
    float precision;     // of the prior on each part of a gain
    float* gains;        // (2 users, antennas): real parts, then imaginary ones
    float* equations;    // scratch of equations_size() floats

    Index padded() const { return padded_antennas(antennas); }
    Index equations_size() const { return 3 * users * (3 * users + 1) * padded(); }
};

struct ProbitSums {
    // The offsets' normal equations with the gains eliminated; column `users` is the right side.
    float normal[max_users][max_users + 1];
    float power;      // of the gains
    float determined; // how many of their parts the data fix, rather than the prior
};

ProbitSums probit_reduce(const ProbitScene& scene);

// Moves the gains to go with a `change` of the offsets.
void probit_advance(const ProbitScene& scene, const float* change);

constexpr int probit_segments = 8;

// What the fit leaves in one user's beam, in equal segments of the window.
struct ProbitResiduals {
    using Sequence = std::array<float, probit_segments>;

    Sequence phase_pull, amplitude_pull; // the log-likelihood's slopes by the wave's phase and log
    Sequence information;                // its curvature by the phase
    Sequence phase_misfit;               // the squares of the samples' pulls on the phase
    float gain_power;
};

std::array<ProbitResiduals, max_users> probit_residuals(const ProbitScene& scene);

} // namespace gr::cfosync::kernel::simd
