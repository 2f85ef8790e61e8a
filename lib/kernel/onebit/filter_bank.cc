// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/filter_bank.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/mimo.h"

#include <Eigen/Dense>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index filter_batch = 16;

// A sixth of a cycle apart, the worst trial loses a tenth of a decibel.
constexpr double trials_per_cycle = 6;
// The noise that the filters allow for, over another user's power: less would dig needlessly deep
// nulls, at a cost in gain.
constexpr double filter_noise = 0.5;

} // namespace

FilterBank::FilterBank(const Pilots& pilots, int antennas, CfoLimits range)
    : d_pilots(pilots), d_range(range), d_matches(filter_batch * (antennas + simd::slack)),
      d_turned(filter_batch * pilots.length())
{
    const Index points = 3 + Index(trials_per_cycle * range.width());
    const Index users = pilots.users(), length = pilots.length();
    Eigen::MatrixXcd trials(length, users * points);
    for (Index k = 0; k < points; ++k) {
        d_trials.push_back(range.low + range.width() * k / (points - 1));
        for (int user = 0; user < users; ++user)
            for (Index n = 0; n < length; ++n)
                trials(n, user * points + k) =
                    cdouble(pilots[user][n]) * std::polar(1.0, two_pi * d_trials[k] * n / length);
    }
    for (Index user = 0; user < users; ++user) {
        const Eigen::MatrixXcd own = trials.middleCols(user * points, points);
        Eigen::MatrixXcd others = trials;
        others.middleCols(user * points, points).setZero();
        Eigen::MatrixXcd gram = others.adjoint() * others;
        gram.diagonal().array() += filter_noise * points;
        const Eigen::MatrixXcd filters = own - others * gram.ldlt().solve(others.adjoint() * own);
        for (Index k = 0; k < points; ++k) {
            const double norm = std::sqrt(own.col(k).dot(filters.col(k)).real());
            for (Index n = 0; n < length; ++n)
                d_bank.emplace_back(filters(n, k) / norm);
        }
    }
    d_energies.resize(users * points);
}

PerUser FilterBank::best_trials(const Signs& signs)
{
    energies(signs, d_bank.data(), d_energies.size(), d_energies.data());
    PerUser best{};
    for (int user = 0; user < d_pilots.users(); ++user) {
        const auto own = d_energies.begin() + user * d_trials.size();
        best[user] = d_trials[std::max_element(own, own + d_trials.size()) - own];
    }
    return best;
}

double FilterBank::energy_beyond(const Signs& signs, int user, double margin)
{
    const Index length = d_pilots.length();
    std::array<double, filter_batch> found;
    double most = 0;
    for (Index first = 0; first < 2 * length; first += filter_batch) {
        const auto trial = [&](Index k) { return wrap((first + k) / 2.0, length); };
        for (Index k = 0; k < filter_batch; ++k)
            turn_about_middle(d_pilots[user], &d_turned[k * length], length, trial(k) / length);
        energies(signs, d_turned.data(), filter_batch, found.data());
        for (Index k = 0; k < filter_batch; ++k)
            if (trial(k) < d_range.low - margin || trial(k) > d_range.high + margin)
                most = std::max(most, found[k]);
    }
    return most;
}

// Each filter's output power, summed over the antennas.
void FilterBank::energies(const Signs& signs, const cfloat* filters, Index count, double* out)
{
    const Index antennas = signs.antennas(), stride = antennas + simd::slack;
    for (Index done = 0; done < count; done += filter_batch) {
        const Index batch = std::min(filter_batch, count - done);
        simd::project(signs.by_time(), antennas, signs.length(), filters + done * signs.length(),
                      int(batch), d_matches.data(), stride);
        for (Index k = 0; k < batch; ++k)
            *out++ = simd::dot(&d_matches[k * stride], &d_matches[k * stride], antennas).real();
    }
}

} // namespace gr::cfosync::kernel
