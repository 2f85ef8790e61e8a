// Newton's method on the likelihood of signs, one antenna to a lane.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::simd
{

// Rows of antennas are padded with samples of zero, which count for nothing.
inline Index padded_antennas(Index antennas) { return round_up(antennas, 16); }

struct ProbitScene {
    int users;
    Index antennas, length;
    const cfloat* signs; // (length, antennas)
    const cfloat* waves; // (users, length): the pilots at the trial offsets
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

} // namespace gr::cfosync::kernel::simd
