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
    require(overlap.ldlt().vectorD().real().minCoeff() > 0.02, "pilots", "linearly independent",
            "alike");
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
                                : choose<Method>("method", settings.method, {"ls", "mle"})),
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
    const Index points = 3 + Index(6 * (high - low)), users = d_settings.users;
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
        gram.diagonal().array() += 0.5 * points;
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

// False for NaN, and for silence, whose signs never change.
bool OneBit::load(const cfloat* block)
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
    d_fit.set_live_rows(d_live_antennas = live);
    return live > 0 && poison == 0;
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
    for (int round = 0; round < 3; ++round) {
        fit = d_fit.step(fit.turn, d_length);
        for (int user = 0; user < d_settings.users; ++user) {
            // Only a strong user may leave the range, which then shows that it is outside.
            const double room = fit.strength[user] > 3 ? 0.4 : 0;
            fit.turn[user] = std::clamp(fit.turn[user], to_turn * (d_grid.front() - room),
                                        to_turn * (d_grid.back() + room));
        }
    }
    return fit;
}

// Whether a faint user is only the sidelobe of its own pilot, far outside the range.
bool OneBit::is_elsewhere(int user, const TurnFit::Result& fit)
{
    if (fit.strength[user] > 8)
        return false;
    std::array<double, filter_batch> found;
    for (Index first = 0; first < 2 * d_length; first += filter_batch) {
        for (Index k = 0; k < filter_batch; ++k) {
            const cdouble turn = std::polar(1.0, pi * (first + k) / d_length);
            cdouble phasor = 1;
            for (Index n = 0; n < d_length; ++n, phasor *= turn)
                d_filters[k * d_length + n] =
                    cfloat(phasor * d_settings.pilots[user * d_length + n]);
        }
        energies(d_filters.data(), filter_batch, found.data());
        // Other users and the quantiser leave less than this in a wrong chirp.
        const double everything = 2.0 * d_length * d_length * d_live_antennas;
        for (Index k = 0; k < filter_batch; ++k)
            if (const double cfo = wrap((first + k) / 2.0, d_length);
                (cfo < d_grid.front() - 0.4 || cfo > d_grid.back() + 0.4) &&
                found[k] > everything * std::min(0.5, 3.5 / d_length) &&
                found[k] > 2 * fit.strength[user] * fit.noise * d_length * d_live_antennas)
                return true;
    }
    return false;
}

void OneBit::estimate_one(const cfloat* block, const Belief* network, Guess* users)
{
    const bool sound = load(block);
    const auto fit = sound ? least_squares() : TurnFit::Result{};
    const double to_cfo = d_length / two_pi, width = d_high - d_low;
    Beliefs linear, refined;
    PerUser start;
    for (int user = 0; user < d_settings.users; ++user) {
        start[user] = fit.turn[user] * to_cfo;
        refined[user] = linear[user] = {start[user], std::sqrt(fit.variance[user]) * to_cfo};
    }
    if (sound && d_method == Method::mle) {
        refined =
            d_likelihood.maximise(d_signs.data(), start, d_reach_low - 0.3, d_reach_high + 0.3);
        // As in least squares, noise in the gains makes a faint user's curvature look larger.
        for (int user = 0; user < d_settings.users; ++user)
            refined[user].std /= std::max(1 - 1 / fit.strength[user], 0.1);
    }

    for (int user = 0; user < d_settings.users; ++user) {
        Belief belief = network ? network[user] : refined[user];
        const auto beyond = [&](Belief b, double sigmas) {
            return std::max(d_low - b.mean, b.mean - d_high) > sigmas * b.std;
        };
        bool valid =
            sound && std::isfinite(belief.mean) && belief.std > 0 && std::isfinite(belief.std);
        if (!valid || beyond(linear[user], 6) || beyond(belief, 5) || is_elsewhere(user, fit)) {
            belief = {valid ? std::clamp(belief.mean, d_low, d_high) : d_low + width / 2,
                      std::max(width, 0.3)};
            valid = false;
        } else if (!network || width < d_reach_high - d_reach_low - 1e-6) {
            belief = between(belief, d_low, d_high);
        }
        // A fit that ends well past the edge may belong there.
        if (const Belief free = network ? linear[user] : refined[user]; beyond(free, 2.5))
            belief.std = std::max(belief.std, std::abs(free.mean - belief.mean));
        Estimate& estimate = users[user].estimate = {};
        estimate.user = user;
        estimate.cfo = std::clamp(belief.mean, d_low, d_high) / d_length;
        estimate.cfo_std = belief.std / d_length;
        estimate.cfo_range = std::max(-d_low, d_high) / d_length;
        estimate.snr_db = to_db(std::max(fit.strength[user] - 1, 1e-3) / d_length);
        users[user].valid = valid && fit.strength[user] > detection_threshold(d_live_antennas);
    }
}

} // namespace gr::cfosync::kernel
