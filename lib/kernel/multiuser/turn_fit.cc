// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/turn_fit.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/mimo.h"
#include "kernel/multiuser/user_matrix.h"

namespace gr::cfosync::kernel
{
namespace
{

// From a start inside the main lobe, Gauss-Newton settles in two or three.
constexpr int most_rounds = 6;
// Radians over the whole row. A longer step could leave the main lobe.
constexpr double longest_step = 2;
// Of the energy: a difference of float sums hides noise more than 60 dB down.
constexpr double least_noise_share = 1e-6;
// A user is taken as silent until its strength is this many deviations above that of noise.
constexpr double silence_deviations = 3;

} // namespace

TurnFit::TurnFit(int users, Index rows, std::vector<cdouble> spreading)
    : d_users(users), d_rows(rows), d_length(spreading.size() / users), d_live_rows(rows),
      d_spreading(std::move(spreading)), d_z(rows * d_length + simd::slack),
      d_basis(2 * users * d_length + simd::slack), d_matches(2 * users * (rows + simd::slack))
{
}

void TurnFit::set_spreading(const cfloat* rows, int users, Index length)
{
    d_users = users;
    for (int user = 0; user < users; ++user)
        std::copy_n(rows + user * length, length, &d_spreading[user * d_length]);
}

TurnFit::Result TurnFit::polish(PerUser turn)
{
    Result fit;
    for (int round = 0; round < most_rounds; ++round, turn = fit.turn) {
        fit = step(turn, d_length, true);
        double moved = 0;
        for (int user = 0; user < d_users; ++user)
            moved = std::max(moved, std::pow(fit.turn[user] - turn[user], 2) / fit.variance[user]);
        if (moved < 1)
            break;
    }
    return fit;
}

TurnFit::Result TurnFit::step(PerUser turn, Index length, bool move)
{
    // Rows 0 to U - 1 are B; the next U are B times time, which is its slope but for a j.
    const int users = d_users;
    for (int user = 0; user < users; ++user) {
        const cdouble rotation = std::polar(1.0, turn[user]);
        cdouble phasor = 1;
        for (Index t = 0; t < length; ++t, phasor *= rotation) {
            const cfloat value(phasor * d_spreading[user * d_length + t]);
            d_basis[user * length + t] = value;
            d_basis[(users + user) * length + t] = value * (t - (length - 1) / 2.f);
        }
    }
    const Index stride = d_rows + simd::slack;
    simd::project(d_z.data(), d_rows, length, d_basis.data(), (1 + move) * users, d_matches.data(),
                  stride);
    const auto inner = [&](const std::vector<cfloat>& rows, Index step, Index length, int left,
                           int right, bool hermitian = true) {
        UserMatrix products(users, users);
        for (int u = 0; u < users; ++u)
            for (int v = 0; v < users; ++v)
                products(u, v) =
                    hermitian && v < u
                        ? std::conj(products(v, u))
                        : cdouble(simd::dot(&rows[(left * users + u) * step],
                                            &rows[(right * users + v) * step], length));
        return products;
    };
    const auto gram = [&](int left, int right) -> UserMatrix { // B_left B_right^H
        return inner(d_basis, length, length, left, right).conjugate();
    };
    const UserMatrix unmix = invert_positive<UserMatrix>(gram(0, 0));
    const UserMatrix matched = unmix.lazyProduct(inner(d_matches, stride, d_rows, 0, 0));
    const double energy = simd::dot(d_z.data(), d_z.data(), d_rows * length).real();

    Result fit{turn, {}, {}, 0};
    fit.noise = std::max(energy - matched.trace().real(), least_noise_share * energy + 1e-30) /
                (d_live_rows * (length - users) - 0.5 * users * move + 1e-9);
    if (!move)
        return fit;

    const UserMatrix channels = matched.lazyProduct(unmix); // H^H H
    const UserMatrix cross = gram(1, 0), crossed = cross.lazyProduct(unmix);
    const UserMatrix spread = gram(1, 1) - crossed.lazyProduct(cross.adjoint());
    const UserMatrix slopes = inner(d_matches, stride, d_rows, 0, 1, false);
    SmallMatrix<double> curvature = channels.cwiseProduct(spread.transpose()).real();
    UserVector pull =
        (unmix.lazyProduct(slopes) - channels.lazyProduct(cross.adjoint())).diagonal().imag();
    for (int user = 0; user < users; ++user) {
        fit.strength[user] =
            channels(user, user).real() / (d_live_rows * fit.noise * unmix(user, user).real());
        // A silent user would wander until it looked like another: hold it at zero.
        if (fit.strength[user] < 1 + silence_deviations / std::sqrt(d_live_rows)) {
            curvature.row(user).setZero();
            curvature.col(user).setZero();
            pull[user] = turn[user] = 0;
        }
        curvature(user, user) += fit.noise;
    }
    const auto inverse = invert_positive(curvature);
    const UserVector change = inverse.lazyProduct(pull);
    for (int user = 0; user < users; ++user) {
        fit.turn[user] =
            turn[user] + std::clamp(change[user], -longest_step / length, longest_step / length);
        const double real_share = signal_share(fit.strength[user]);
        fit.variance[user] = fit.noise / 2 * inverse(user, user) / (real_share * real_share);
    }
    return fit;
}

} // namespace gr::cfosync::kernel
