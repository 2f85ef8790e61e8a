#include "kernel/onebit/sign_likelihood.h"

#include "kernel/simd/probit.h"
#include "kernel/multiuser/user_matrix.h"

namespace gr::cfosync::kernel
{
namespace
{

// Signs without errors can be fitted ever better by larger gains. The prior stops that here.
constexpr double most_snr = 100, least_snr = 0.3;
constexpr float first_precision = 0.1f; // of the prior: 10 dB, until the SNR is learnt

// The gains start at zero and grow by a bounded factor a round. The offsets wait for them, and a
// small step means nothing until they have arrived.
constexpr int gains_only_rounds = 2, least_rounds = 8, most_rounds = 16;
constexpr double longest_step = 0.15; // cycles per pilot, over which the model is nearly linear
constexpr double settled_step = 0.05; // deviations

// The most probable gains have less power than typical ones, by about this factor.
constexpr float typical_gain_power = 3;

} // namespace

SignLikelihood::SignLikelihood(const std::vector<cdouble>& pilots, int users, Index antennas)
    : d_pilots(pilots), d_users(users), d_antennas(antennas), d_length(pilots.size() / users),
      d_waves(pilots.size()), d_gains(2 * users * simd::padded_antennas(antennas))
{
    for (Index n = 0; n < d_length; ++n)
        d_ramp.push_back(float(two_pi * (n - (d_length - 1) / 2.0) / d_length));
}

Beliefs SignLikelihood::maximise(const cfloat* signs, PerUser cfo, double low, double high)
{
    std::array<float, max_users> change{};
    std::fill(d_gains.begin(), d_gains.end(), 0.f);
    simd::ProbitScene scene{d_users,       d_antennas,      d_length,       signs,  d_waves.data(),
                            d_ramp.data(), first_precision, d_gains.data(), nullptr};
    d_equations.resize(scene.equations_size());
    scene.equations = d_equations.data();

    Beliefs beliefs{};
    for (int round = 0; round < most_rounds; ++round) {
        for (int user = 0; user < d_users; ++user) {
            const cdouble turn = std::polar(1.0, two_pi * cfo[user] / d_length);
            cdouble phasor = std::polar(1.0, cfo[user] * d_ramp[0]);
            for (Index n = 0; n < d_length; ++n, phasor *= turn)
                d_waves[user * d_length + n] = cfloat(phasor * d_pilots[user * d_length + n]);
        }
        const auto sums = simd::probit_reduce(scene);
        SmallMatrix<double> normal(d_users, d_users);
        UserVector pull(d_users);
        for (int u = 0; u < d_users; ++u) {
            for (int v = u; v < d_users; ++v)
                normal(u, v) = normal(v, u) = sums.normal[u][v];
            normal(u, u) = std::max(normal(u, u), 0.0) + 1;
            pull[u] = sums.normal[u][d_users];
        }
        const auto covariance = invert_positive(normal);
        const UserVector step = covariance.lazyProduct(pull);

        bool settled = round + 1 >= least_rounds;
        for (int u = 0; u < d_users; ++u) {
            if (round >= gains_only_rounds)
                change[u] =
                    float(std::clamp(cfo[u] + std::clamp(step[u], -longest_step, longest_step), low,
                                     high) -
                          cfo[u]);
            cfo[u] += change[u];
            beliefs[u] = {cfo[u], std::sqrt(covariance(u, u))};
            settled &= std::abs(change[u]) < settled_step * beliefs[u].std;
        }
        // MacKay's update of the prior's variance, once the gains have had time to grow.
        if (round > gains_only_rounds)
            scene.precision =
                float(1 / std::clamp(typical_gain_power * sums.power / (sums.determined + 1e-9),
                                     least_snr, most_snr));
        if (settled)
            break;
        simd::probit_advance(scene, change.data());
    }
    return beliefs;
}

} // namespace gr::cfosync::kernel
