#pragma once

#include "kernel/core/posterior.h"

#include <vector>

namespace gr::cfosync::kernel
{

using Beliefs = std::array<Belief, max_users>;

// Maximises the likelihood of an array's signs over the channels and the offsets, which are in
// cycles per block. The SNR is not given: it is learnt along the way. Each sign
// y of a level v has the probability Phi(y v), with the noise scaled to unit variance.
class SignLikelihood
{
public:
    SignLikelihood(const std::vector<cdouble>& pilots, int users, Index antennas);

    // `signs` is laid out as simd::ProbitScene asks.
    Beliefs maximise(const cfloat* signs, PerUser start, double low, double high);

private:
    const std::vector<cdouble> d_pilots;
    const int d_users;
    const Index d_antennas, d_length;
    std::vector<cfloat> d_waves;
    std::vector<float> d_ramp, d_gains, d_equations;
};

} // namespace gr::cfosync::kernel
