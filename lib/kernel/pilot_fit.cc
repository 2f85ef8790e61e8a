#include "kernel/pilot_fit.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/mimo.h"
#include "kernel/user_matrix.h"

namespace gr::cfosync::kernel
{

PilotFit::PilotFit(const CarrierLayout& layout, int users, int antennas, Index data_symbols)
    : d_layout(layout), d_users(users), d_antennas(antennas), d_training(training_symbols(users)),
      d_symbols(d_training + data_symbols), d_rows(antennas * layout.pilot_bins().size()),
      d_z(d_rows * d_symbols + simd::slack), d_basis(2 * users * d_symbols + simd::slack),
      d_matches(2 * users * (d_rows + simd::slack))
{
    for (int user = 0; user < users; ++user)
        for (Index t = 0; t < d_symbols; ++t)
            d_spreading.push_back(t < d_training ? p_entry(users, user, int(t)) : 1);
    for (Index t = 0; t < d_symbols; ++t)
        for (const Index bin : layout.pilot_bins())
            d_unknow.push_back(1.f / (t < d_training ? layout.training()[bin]
                                                     : layout.pilots(t - d_training)[bin]));
}

void PilotFit::load(const cfloat* spectra, float gain, int live_antennas)
{
    const auto& bins = d_layout.pilot_bins();
    d_live_rows = live_antennas * bins.size();
    cfloat* z = d_z.data();
    for (Index t = 0; t < d_symbols; ++t)
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            const cfloat* spectrum = spectra + (antenna * d_symbols + t) * d_layout.size();
            for (std::size_t k = 0; k < bins.size(); ++k)
                *z++ = gain * spectrum[bins[k]] * d_unknow[t * bins.size() + k];
        }
}

PilotFit::Result PilotFit::search()
{
    PerUser turn{};
    for (Index data = 2; d_training + data < d_symbols; data *= 2)
        for (int round = 0; round < (data == 2 ? 2 : 1); ++round)
            turn = step(turn, d_training + data, true).turn;
    return polish(step(turn, d_symbols, true).turn);
}

PilotFit::Result PilotFit::polish(PerUser turn)
{
    Result fit;
    for (int round = 0; round < 6; ++round, turn = fit.turn) {
        fit = step(turn, d_symbols, true);
        double moved = 0;
        for (int user = 0; user < d_users; ++user)
            moved = std::max(moved, std::pow(fit.turn[user] - turn[user], 2) / fit.variance[user]);
        if (moved < 1)
            break;
    }
    return fit;
}

PilotFit::Result PilotFit::evaluate(PerUser turn) { return step(turn, d_symbols, false); }

// One Gauss-Newton step on the first `symbols` symbols.
PilotFit::Result PilotFit::step(PerUser turn, Index symbols, bool move)
{
    // Rows 0 to U - 1 are B; the next U are B times time, which is its slope but for a j.
    const int users = d_users;
    for (int user = 0; user < users; ++user) {
        const cdouble rotation = std::polar(1.0, turn[user]);
        cdouble phasor = 1;
        for (Index t = 0; t < symbols; ++t, phasor *= rotation) {
            const cfloat value(phasor * d_spreading[user * d_symbols + t]);
            d_basis[user * symbols + t] = value;
            d_basis[(users + user) * symbols + t] = value * (t - (symbols - 1) / 2.f);
        }
    }
    const Index stride = d_rows + simd::slack;
    simd::project(d_z.data(), d_rows, symbols, d_basis.data(), (1 + move) * users, d_matches.data(),
                  stride);
    const auto inner = [&](const std::vector<cfloat>& rows, Index step, Index length, int left,
                           int right) {
        return UserMatrix::NullaryExpr(
                   users, users,
                   [&](Index u, Index v) {
                       return cdouble(simd::dot(&rows[(left * users + u) * step],
                                                &rows[(right * users + v) * step], length));
                   })
            .eval();
    };
    const auto gram = [&](int left, int right) -> UserMatrix { // B_left B_right^H
        return inner(d_basis, symbols, symbols, left, right).conjugate();
    };
    const UserMatrix unmix = invert_positive<cdouble>(gram(0, 0));
    const UserMatrix matched =
        unmix.lazyProduct(UserMatrix(inner(d_matches, stride, d_rows, 0, 0)));
    const double energy = simd::dot(d_z.data(), d_z.data(), d_rows * symbols).real();

    Result fit{turn, {}, 0};
    // Float sums hide noise more than 60 dB down.
    fit.noise = std::max(energy - matched.trace().real(), 1e-6 * energy + 1e-30) /
                (d_live_rows * (symbols - users) - 0.5 * users * move + 1e-9);
    if (!move)
        return fit;

    const UserMatrix channels = matched.lazyProduct(unmix); // H^H H
    const UserMatrix cross = gram(1, 0), crossed = cross.lazyProduct(unmix);
    const UserMatrix spread = gram(1, 1) - crossed.lazyProduct(cross.adjoint());
    const UserMatrix slopes = inner(d_matches, stride, d_rows, 0, 1);
    SmallMatrix<double> curvature = channels.cwiseProduct(spread.transpose()).real();
    UserVector pull =
        (unmix.lazyProduct(slopes) - channels.lazyProduct(cross.adjoint())).diagonal().imag();
    for (int user = 0; user < users; ++user) {
        // A silent user would wander until it looked like another: hold it at zero.
        if (channels(user, user).real() <
            1.5 * d_live_rows * fit.noise * unmix(user, user).real()) {
            curvature.row(user).setZero();
            curvature.col(user).setZero();
            pull[user] = turn[user] = 0;
        }
        curvature(user, user) += fit.noise;
    }
    const auto inverse = invert_positive(curvature);
    const UserVector change = inverse.lazyProduct(pull);
    for (int user = 0; user < users; ++user) {
        fit.turn[user] = turn[user] + std::clamp(change[user], -2.0 / symbols, 2.0 / symbols);
        fit.variance[user] = fit.noise / 2 * inverse(user, user);
    }
    return fit;
}

} // namespace gr::cfosync::kernel
