#include "kernel/onebit/onebit.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"
#include "kernel/simd/mimo.h"
#include "kernel/simd/probit.h"

#include <Eigen/Dense>

namespace gr::cfosync::kernel
{
namespace
{

// Offsets here are in cycles per pilot.

// Pilots are told apart only while each keeps this share of its power outside the others' span.
constexpr double least_independence = 0.02;

// The filters' trial offsets. A sixth of a cycle apart, the worst loses a tenth of a decibel.
constexpr double trials_per_cycle = 6;
// The noise that the filters allow for, over another user's power: less would dig needlessly deep
// nulls, at a cost in gain.
constexpr double filter_noise = 0.5;

// From the best trial, least squares has settled by then.
constexpr int least_squares_rounds = 3;
// How far past the trials a strong user's fit may go, which then shows that it is outside.
// energy_elsewhere() searches all that lies beyond, so the two leave no gap.
constexpr double overshoot = 0.4;
// A weaker user's fit would only wander there.
constexpr double least_strength_to_overshoot = 3;
// The likelihood starts from that fit, and needs less room to show the same.
constexpr double likelihood_overshoot = 0.3;

// No sidelobe of a pilot is stronger than this, even without noise.
constexpr double strongest_sidelobe = 8;
// Other users and the quantiser leave less than 3.5 / length of the power in a wrong chirp, and
// never over a half.
constexpr double stray_power = 3.5, most_stray_share = 0.5;
// The true place of a sidelobe's user holds at least this many times its power.
constexpr double least_main_lobe_gain = 2;

// Deviations past the limits at which a user is outside them. Least squares gets one more, since
// it takes the quantiser's distortion for white noise.
constexpr double outside_deviations = 5, linear_outside_deviations = 6;
// From here on it may be outside, and its deviation grows to say so.
constexpr double doubtful_deviations = 2.5;
// The deviation of an offset that could be anywhere in a cycle: 1 / sqrt(12).
constexpr double unknown_std = 0.3;

constexpr Index filter_batch = 16;

void check_sizes(int users, int length)
{
    in_range("users", users, 1, max_users);
    in_range("pilot_len", length, 2 * users + 2, 1024);
}

OneBit::Settings checked(OneBit::Settings settings)
{
    check_sizes(settings.users, settings.length);
    in_range("antennas", settings.antennas, 1, 1024);
    auto& pilots = settings.pilots;
    if (pilots.empty())
        pilots = onebit_pilots(settings.users, settings.length);
    require(int(pilots.size()) == settings.users * settings.length, "pilots",
            "users times pilot_len values long", pilots.size());
    Eigen::Map<Eigen::MatrixXcd> columns(pilots.data(), settings.length, settings.users);
    for (int user = 0; user < settings.users; ++user)
        columns.col(user) *=
            std::sqrt(settings.length / positive("pilots' power", columns.col(user).squaredNorm()));
    const Eigen::MatrixXcd overlap = columns.adjoint() * columns / settings.length;
    require(overlap.ldlt().vectorD().real().minCoeff() > least_independence, "pilots",
            "linearly independent", "alike");
    return settings;
}

// The strength that noise on so many antennas passes in about one block of a thousand, search
// included: Wilson and Hilferty's quantile of a gamma variable.
double detection_threshold(double antennas)
{
    return std::pow(1 - 1 / (9 * antennas) + 4 / (3 * std::sqrt(antennas)), 3);
}

} // namespace

std::vector<cdouble> onebit_pilots(int users, int length)
{
    check_sizes(users, length);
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

OneBit::OneBit(const Settings& settings)
    : d_settings(checked(settings)),
      d_method(settings.network ? Method::ls
                                : choose<Method>("method", settings.method,
                                                 {{"ls", Method::ls}, {"mle", Method::mle}})),
      d_length(settings.length), d_padded(simd::padded_antennas(settings.antennas)),
      d_reach_low(settings.network ? in_range("the model's cfo_range", settings.network->low, -2, 2)
                                   : -0.5),
      d_reach_high(settings.network
                       ? in_range("the model's cfo_range", settings.network->high, -2, 2)
                       : 0.5),
      d_fit(settings.users, settings.antennas, d_settings.pilots),
      d_likelihood(d_settings.pilots, settings.users, settings.antennas),
      d_signs(d_length * d_padded + simd::slack),
      d_matches(filter_batch * (d_padded + simd::slack)), d_filters(filter_batch * d_length)
{
    set_limits(std::nullopt);
    build_bank();
}

void OneBit::set_limits(const Limits& limits)
{
    d_low = d_reach_low;
    d_high = d_reach_high;
    if (!limits)
        return;
    const double low = limits->first * d_length, high = limits->second * d_length;
    std::ostringstream allowed, given;
    allowed << "a low and a high offset within " << d_low << " to " << d_high
            << " cycles per block";
    given << low << " to " << high;
    require(low >= d_low - 1e-6 && low < high && high <= d_high + 1e-6, "cfo_limits", allowed.str(),
            given.str());
    d_low = low;
    d_high = high;
}

// A filter for each user and trial offset, which rejects wherever the other users could be.
void OneBit::build_bank()
{
    const double low = std::min(d_reach_low, -0.5), high = std::max(d_reach_high, 0.5);
    const Index points = 3 + Index(trials_per_cycle * (high - low)), users = d_settings.users;
    Eigen::MatrixXcd trials(d_length, users * points);
    for (Index k = 0; k < points; ++k) {
        d_grid.push_back(low + (high - low) * k / (points - 1));
        for (Index user = 0; user < users; ++user)
            for (Index n = 0; n < d_length; ++n)
                trials(n, user * points + k) = d_settings.pilots[user * d_length + n] *
                                               std::polar(1.0, two_pi * d_grid[k] * n / d_length);
    }
    for (Index user = 0; user < users; ++user) {
        const Eigen::MatrixXcd own = trials.middleCols(user * points, points);
        Eigen::MatrixXcd others = trials;
        others.middleCols(user * points, points).setZero();
        Eigen::MatrixXcd gram = others.adjoint() * others;
        gram.diagonal().array() += filter_noise * points;
        const Eigen::MatrixXcd filters = own - others * gram.ldlt().solve(others.adjoint() * own);
        for (Index k = 0; k < points; ++k)
            for (Index n = 0; n < d_length; ++n)
                d_bank.emplace_back(filters(n, k));
        for (Index k = 0; k < points; ++k)
            Eigen::Map<Eigen::VectorXcf>(&d_bank[(user * points + k) * d_length], d_length) /=
                float(std::sqrt(own.col(k).dot(filters.col(k)).real()));
    }
    d_energies.resize(users * points);
}

void OneBit::estimate(const cfloat* blocks, Index count, Guess* users)
{
    const int stride = d_settings.users;
    if (d_settings.network && count) {
        d_beliefs.assign(count * stride, {std::nan(""), 0});
        d_settings.network->infer(blocks, count, d_settings.antennas * d_length, d_beliefs.data());
    }
    for (Index k = 0; k < count; ++k)
        estimate_one(blocks + k * d_settings.antennas * d_length,
                     d_settings.network ? &d_beliefs[k * stride] : nullptr, users + k * stride);
}

// Counts no antenna as live after a NaN, nor one whose signs never change.
void OneBit::load(const cfloat* block)
{
    int live = 0;
    float poison = 0;
    for (Index antenna = 0; antenna < d_settings.antennas; ++antenna) {
        bool changes = false;
        for (Index n = 0; n < d_length; ++n) {
            const cfloat x = block[antenna * d_length + n];
            const cfloat sign(1 - 2 * (x.real() < 0), 1 - 2 * (x.imag() < 0));
            poison += 0 * x.real() + 0 * x.imag();
            d_signs[n * d_padded + antenna] = sign;
            changes |= sign != d_signs[antenna];
        }
        for (Index n = 0; n < d_length && !changes; ++n)
            d_signs[n * d_padded + antenna] = 0;
        live += changes;
    }
    for (Index n = 0; n < d_length; ++n)
        std::copy_n(&d_signs[n * d_padded], d_settings.antennas,
                    d_fit.data() + n * d_settings.antennas);
    d_live_antennas = poison == 0 ? live : 0;
    d_fit.set_live_rows(d_live_antennas);
}

// Each filter's output power, summed over the antennas.
void OneBit::energies(const cfloat* filters, Index count, double* out)
{
    const Index stride = d_padded + simd::slack;
    for (Index done = 0; done < count; done += filter_batch) {
        const Index batch = std::min(filter_batch, count - done);
        simd::project(d_signs.data(), d_padded, d_length, filters + done * d_length, int(batch),
                      d_matches.data(), stride);
        for (Index k = 0; k < batch; ++k)
            *out++ = simd::dot(&d_matches[k * stride], &d_matches[k * stride], d_padded).real();
    }
}

TurnFit::Result OneBit::least_squares()
{
    energies(d_bank.data(), d_energies.size(), d_energies.data());
    const double to_turn = two_pi / d_length;
    TurnFit::Result fit;
    for (int user = 0; user < d_settings.users; ++user) {
        const auto own = d_energies.begin() + user * d_grid.size();
        fit.turn[user] = to_turn * d_grid[std::max_element(own, own + d_grid.size()) - own];
    }
    for (int round = 0; round < least_squares_rounds; ++round) {
        fit = d_fit.step(fit.turn, d_length);
        for (int user = 0; user < d_settings.users; ++user) {
            const double room = fit.strength[user] > least_strength_to_overshoot ? overshoot : 0;
            fit.turn[user] = std::clamp(fit.turn[user], to_turn * (d_grid.front() - room),
                                        to_turn * (d_grid.back() + room));
        }
    }
    return fit;
}

// The most energy that the user's pilot finds at any offset beyond the fit's reach.
double OneBit::energy_elsewhere(int user)
{
    std::array<double, filter_batch> found;
    double most = 0;
    for (Index first = 0; first < 2 * d_length; first += filter_batch) {
        for (Index k = 0; k < filter_batch; ++k) {
            const cdouble turn = std::polar(1.0, pi * (first + k) / d_length);
            cdouble phasor = 1;
            for (Index n = 0; n < d_length; ++n, phasor *= turn)
                d_filters[k * d_length + n] =
                    cfloat(phasor * d_settings.pilots[user * d_length + n]);
        }
        energies(d_filters.data(), filter_batch, found.data());
        for (Index k = 0; k < filter_batch; ++k)
            if (const double cfo = wrap((first + k) / 2.0, d_length);
                cfo < d_grid.front() - overshoot || cfo > d_grid.back() + overshoot)
                most = std::max(most, found[k]);
    }
    return most;
}

// Whether a user is only the sidelobe of its own pilot, far outside the range.
bool OneBit::is_sidelobe(const Evidence& user) const
{
    const double everything = 2.0 * d_length * d_length * d_live_antennas;
    const double own = user.strength * user.noise * d_length * d_live_antennas;
    return user.energy_elsewhere >
               everything * std::min(most_stray_share, stray_power / d_length) &&
           user.energy_elsewhere > least_main_lobe_gain * own;
}

bool OneBit::is_outside(Belief belief, double deviations) const
{
    return std::max(d_low - belief.mean, belief.mean - d_high) > deviations * belief.std;
}

void OneBit::estimate_one(const cfloat* block, const Belief* network, Guess* users)
{
    load(block);
    const bool heard = d_live_antennas > 0;
    const auto fit = heard ? least_squares() : TurnFit::Result{};
    const double to_cfo = d_length / two_pi;
    Beliefs linear{};
    PerUser start;
    for (int user = 0; user < d_settings.users; ++user) {
        start[user] = fit.turn[user] * to_cfo;
        linear[user] = {start[user], std::sqrt(fit.variance[user]) * to_cfo};
    }
    Beliefs refined = linear;
    if (heard && d_method == Method::mle) {
        refined = d_likelihood.maximise(d_signs.data(), start, d_reach_low - likelihood_overshoot,
                                        d_reach_high + likelihood_overshoot);
        for (int user = 0; user < d_settings.users; ++user)
            refined[user].std /= fit.signal_share(user);
    }
    for (int user = 0; user < d_settings.users; ++user) {
        const bool faint = heard && fit.strength[user] <= strongest_sidelobe;
        users[user] = judge({linear[user], refined[user], network ? network[user] : refined[user],
                             fit.strength[user], fit.noise, faint ? energy_elsewhere(user) : 0});
        users[user].estimate.user = user;
    }
}

Guess OneBit::judge(const Evidence& user) const
{
    const double width = d_high - d_low;
    Belief belief = user.answer;
    const bool sound = d_live_antennas > 0 && std::isfinite(belief.mean) && belief.std > 0 &&
                       std::isfinite(belief.std);
    const bool in_range = sound && !is_outside(user.linear, linear_outside_deviations) &&
                          !is_outside(belief, outside_deviations) && !is_sidelobe(user);
    // A network has learnt its own range already.
    const bool knows_limits = d_settings.network && width >= d_reach_high - d_reach_low - 1e-6;
    if (!in_range)
        belief = {sound ? std::clamp(belief.mean, d_low, d_high) : d_low + width / 2,
                  std::max(width, unknown_std)};
    else if (!knows_limits)
        belief = between(belief, d_low, d_high);
    if (is_outside(user.unbounded, doubtful_deviations))
        belief.std = std::max(belief.std, std::abs(user.unbounded.mean - belief.mean));

    Guess guess;
    guess.estimate.cfo = std::clamp(belief.mean, d_low, d_high) / d_length;
    guess.estimate.cfo_std = belief.std / d_length;
    guess.estimate.cfo_range = std::max(-d_low, d_high) / d_length;
    guess.estimate.snr_db = to_db(std::max(user.strength - 1, least_reported_snr) / d_length);
    guess.valid = in_range && user.strength > detection_threshold(d_live_antennas);
    return guess;
}

} // namespace gr::cfosync::kernel
