// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/pilots.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <Eigen/Dense>

#include <random>

namespace gr::cfosync::kernel
{
namespace
{

// Pilots are told apart only while each keeps this share of its power outside the others' span.
constexpr double least_independence = 0.02;

// Of the seeds below 2,000, this gives the lowest sidelobes at lengths of 16 and 32. Transmitters
// depend on it, so it can never change.
constexpr unsigned random_pilot_seed = 41;

// From here on a user may be outside the limits, and its deviation grows to say so.
constexpr double doubtful_deviations = 2.5;
// The deviation of an offset that could be anywhere in a cycle: 1 / sqrt(12).
constexpr double unknown_std = 0.3;

void check_sizes(int users, int length)
{
    in_range("users", users, 1, max_users);
    in_range("pilot_len", length, 2 * users + 2, 1024);
}

std::vector<cdouble> chirps(int users, int length)
{
    Index prime = length + 1;
    for (Index divisor = 2; divisor * divisor <= prime; ++divisor)
        if (prime % divisor == 0) {
            ++prime;
            divisor = 1;
        }
    std::vector<cdouble> pilots;
    for (Index user = 1; user <= users; ++user)
        for (Index n = 0; n < length; ++n)
            pilots.push_back(std::polar(1.0, -pi * (user * n * (n + 1) % (2 * prime)) / prime));
    return pilots;
}

// The standard fixes this generator's output. A user's pilot does not depend on who else there is.
std::vector<cdouble> random_qpsk(int users, int length)
{
    std::mt19937 bits(random_pilot_seed);
    std::vector<cdouble> pilots(users * length);
    for (cdouble& value : pilots)
        value = std::polar(1.0, pi / 2 * ((bits() >> 30) + 0.5));
    return pilots;
}

} // namespace

std::vector<cdouble> onebit_pilots(int users, int length, const std::string& kind)
{
    check_sizes(users, length);
    const auto make =
        choose<decltype(&chirps)>("kind", kind, {{"chirp", chirps}, {"random", random_qpsk}});
    return make(users, length);
}

Pilots::Pilots(int users, int length, std::vector<cdouble> values)
    : d_users(users), d_length(length)
{
    check_sizes(users, length);
    if (values.empty())
        values = chirps(users, length);
    require(int(values.size()) == users * length, "pilots", "users times pilot_len values long",
            values.size());
    Eigen::Map<Eigen::MatrixXcd> columns(values.data(), length, users);
    for (int user = 0; user < users; ++user)
        columns.col(user) *=
            std::sqrt(length / positive("pilots' power", columns.col(user).squaredNorm()));
    const Eigen::MatrixXcd overlap = columns.adjoint() * columns / length;
    require(overlap.ldlt().vectorD().real().minCoeff() > least_independence, "pilots",
            "linearly independent", "alike");
    d_values.assign(values.begin(), values.end());
    d_values.resize(values.size() + simd::slack);
}

CfoLimits CfoLimits::narrowed(std::pair<double, double> given, Index pilot_len) const
{
    const CfoLimits limits{given.first * pilot_len, given.second * pilot_len};
    std::ostringstream allowed, shown;
    allowed << "a low and a high offset within " << low << " to " << high << " cycles per pilot";
    shown << limits.low << " to " << limits.high;
    require(limits.low >= low - 1e-6 && limits.low < limits.high && limits.high <= high + 1e-6,
            "cfo_limits", allowed.str(), shown.str());
    return limits;
}

Belief CfoLimits::unknown(double best_guess) const
{
    return {std::isfinite(best_guess) ? std::clamp(best_guess, low, high) : middle(),
            std::max(width(), unknown_std)};
}

Belief CfoLimits::covering(Belief belief, Belief unbounded) const
{
    if (excludes(unbounded, doubtful_deviations))
        belief.std = std::max(belief.std, std::abs(unbounded.mean - belief.mean));
    return belief;
}

Estimate CfoLimits::estimate(int user, Belief belief, double strength, Index pilot_len,
                             Index heard) const
{
    Estimate estimate;
    estimate.user = user;
    estimate.cfo = std::clamp(belief.mean, low, high) / pilot_len;
    estimate.cfo_std = belief.std / pilot_len;
    estimate.cfo_range = std::max(-low, high) / pilot_len;
    estimate.snr_db = to_db(std::max(strength - 1, least_reported_snr) / heard);
    return estimate;
}

void turn_about_middle(const cfloat* in, cfloat* out, Index length, double cfo)
{
    simd::rotate(in, out, length, simd::phase_word(-cfo * (length - 1) / 2), simd::phase_word(cfo),
                 0);
}

} // namespace gr::cfosync::kernel
