// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/mumimo/mumimo.h"

#include "kernel/check.h"
#include "kernel/simd/correlate.h"

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index most_samples = 1 << 26; // half a gigabyte for each copy of a packet

// Keeps a float inverse sound when the channel is singular.
constexpr double least_loading = 1e-5;

// A change of gain makes the first fit overrate the noise, and so misjudge the change itself.
constexpr int gain_rounds = 3;

// A fit has missed a user if it leaves this many times its white noise. That spoils the users whose
// pilots then have an error of over -17 dB, and over this many times what the white noise explains.
constexpr double most_misfit = 2, spoilt_pilot_error = 0.02, least_spoiling = 1.5;

// Under this energy the gain that brings a packet to unit power overflows a float when squared.
constexpr double silent_energy = 1e-36;
// An antenna with 90 dB less than the array's energy is dead, and adds no degrees of freedom.
constexpr double dead_antenna_share = 1e-9;

// Beside two users that are alike, a third one's coupling can be huge in a few bins. It is 1 for
// orthogonal users and seldom above their number in Rayleigh fading, so it is capped at this many
// times that.
constexpr float coupling_cap_per_user = 4;
// A user is there if its channel has this many times the power of the noise on its estimate,
// unsmoothed, beyond what that noise adds.
constexpr double least_gain_over_chance = 1;

simd::MimoShape checked_shape(const MuMimo::Settings& settings, Index bins)
{
    const int users = in_range("users", settings.users, 1, max_users);
    const int antennas = in_range("antennas", settings.antennas, 1, max_channels);
    require(users <= antennas, "users", "at most the " + std::to_string(antennas) + " antennas",
            users);
    in_range("cp_len", settings.cp_len, 0, bins);
    const int training = training_symbols(users);
    const Index most = std::min<Index>(most_samples / (antennas * bins) - training, 16384);
    in_range("data_symbols", settings.data_symbols, 1, most);
    if (settings.noise)
        in_range("noise_power", *settings.noise, 0, 1e38);
    return {users, antennas, training, bins, (training + settings.data_symbols) * bins};
}

using RowMajor = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor, 8, 8>;

} // namespace

MuMimo::MuMimo(const Settings& settings, CarrierLayout layout)
    : d_settings(settings), d_layout(std::move(layout)),
      d_shape(checked_shape(settings, d_layout.size())),
      d_pilots(d_layout, settings.users, settings.antennas, settings.data_symbols),
      d_to_time(d_shape.bins, Fft::inverse), d_to_bins(d_shape.bins),
      d_channels(hwy::AllocateAligned<float>(d_shape.table_size())),
      d_weights(hwy::AllocateAligned<float>(d_shape.table_size())),
      d_variance(settings.users * d_shape.bins), d_coupling(d_variance.size()),
      d_inverse_training(d_shape.bins), d_rebuilt(settings.antennas * d_shape.bins),
      d_without_ici(settings.antennas * d_shape.antenna_stride)
{
    if (!d_channels || !d_weights)
        throw std::bad_alloc();
    set_method(settings.method);
    if (settings.smooth)
        d_smoother.emplace(d_layout, settings.cp_len);
    for (const Index bin : d_layout.used())
        d_inverse_training[bin] = 1.f / d_layout.training()[bin];
    for (Index n = 0; n < d_shape.bins; ++n)
        d_time_ramp.push_back(float((n - (d_shape.bins - 1) / 2.0) / d_shape.bins));
}

void MuMimo::set_method(const std::string& method)
{
    d_method = choose<Method>("method", method,
                              {{"none", Method::none},
                               {"diagonal", Method::diagonal},
                               {"modified", Method::modified},
                               {"ici", Method::ici}});
}

void MuMimo::require_estimable() const
{
    require(d_settings.data_symbols >= 2, "data_symbols", "2 or more unless cfo is given",
            d_settings.data_symbols);
    require(d_pilots.possible(), "pilots", "on some bin in every symbol unless cfo is given",
            "on none");
}

MuMimo::Users MuMimo::equalize(const cfloat* spectra, const Offsets& cfo, cfloat* out)
{
    Users users;
    if (const char* fault = measure_level(spectra)) {
        for (auto& user : users)
            user.fault = fault;
        std::fill_n(out, d_shape.users * d_settings.data_symbols * d_shape.bins, cfloat{});
        return users;
    }
    bool given = true;
    d_fit = {};
    for (int user = 0; user < d_shape.users; ++user) {
        d_fit.turn[user] = wrap(cfo[user]) * turn_per_cfo();
        given &= std::isfinite(cfo[user]);
    }
    d_user_gains.assign(d_shape.users * d_settings.data_symbols, 1);
    d_pilots.set_gains(d_user_gains.data());
    const OffsetFit afresh = given ? OffsetFit::given : OffsetFit::search;
    const OffsetFit again = given ? OffsetFit::given : OffsetFit::polish;

    // 1. Separate the users. Gains and clocks show only in pilots that are no longer mixed.
    users = separate(spectra, afresh, out);
    if (!separates_pilots())
        return users;

    // 2. Follow a change of gain within the packet.
    for (int round = 0; round < gain_rounds && follow_gains(out, users, round > 0); ++round)
        users = separate(spectra, afresh, out);

    // 3. The access point's own clock error is common to all users: remove it, and start afresh.
    Drifts drifts = clock_drifts(out, users);
    ClockDrift common;
    for (const auto& drift : drifts)
        common.pool(drift);
    if (common.is_clear()) {
        spectra = without_drift(spectra, common);
        users = separate(spectra, afresh, out);
    }

    // 4. Subtract the interference between carriers that those symbols would cause.
    if (d_method == Method::ici)
        users = separate(without_interference(spectra, out, users), again, out);

    // 5. Remove what is left of each user's own clock error.
    if (common.is_clear() || d_method == Method::ici)
        drifts = clock_drifts(out, users);
    remove_own_drifts(drifts, out);
    if (!given)
        flag_missed_users(out, users);
    return users;
}

PilotCheck MuMimo::pilot_check(int user, const cfloat* decided) const
{
    const Index data = d_settings.data_symbols, bins = d_shape.bins;
    return {d_layout, data, decided + user * data * bins, &d_variance[user * bins], d_loading};
}

bool MuMimo::follow_gains(const cfloat* decided, const Users& users, bool known)
{
    bool changed = false;
    for (int user = 0; user < d_shape.users && d_pilots.possible(); ++user)
        if (!users[user].fault)
            changed |= pilot_check(user, decided)
                           .follow_gain(&d_user_gains[user * d_settings.data_symbols], known);
    if (changed)
        d_pilots.set_gains(d_user_gains.data());
    return changed;
}

// When one user is too far off, the fit settles on wrong offsets for others too, and is sure of
// them.
void MuMimo::flag_missed_users(cfloat* out, Users& users)
{
    const Index size = d_settings.data_symbols * d_shape.bins;
    std::optional<double> misfit;
    for (int user = 0; user < d_shape.users && d_pilots.possible(); ++user) {
        const double error = pilot_check(user, out).error();
        if (users[user].fault || error < spoilt_pilot_error)
            continue;
        if (!misfit)
            misfit = d_pilots.misfit(d_fit.turn);
        // A weak user beside a loud one's phase noise has only the white noise to bear.
        const double from_white_noise = std::pow(10, -users[user].estimate.snr_db / 10) / *misfit;
        if (*misfit > most_misfit && error > from_white_noise * least_spoiling) {
            users[user].fault = "the pilots fit no offsets: some user is too far off in frequency";
            std::fill_n(out + user * size, size, cfloat{});
        }
    }
}

void MuMimo::quality(int user, float* gains, float* noises) const
{
    const float* variances = &d_variance[user * d_shape.bins];
    const float loading = d_loading, noise = std::max(d_fit.noise, least_loading),
                leak = d_leak[user], estimate_noise = float(d_shape.users) / d_shape.training;
    std::fill_n(gains, d_shape.bins, 0.f);
    std::fill_n(noises, d_shape.bins, 1.f);
    for (const Index bin : d_layout.used()) {
        const float gain = std::max(1 - loading * variances[bin], 0.f),
                    kept = d_smoother ? d_smoother->noise_share(bin) : 1;
        gains[bin] = gain;
        noises[bin] = gain * noise * variances[bin] * (1 + kept * estimate_noise) + leak;
    }
}

std::vector<cfloat> MuMimo::channel(int user) const
{
    const Index bins = d_shape.bins;
    std::vector<cfloat> channel(d_shape.antennas * bins);
    for (int antenna = 0; antenna < d_shape.antennas; ++antenna)
        for (int t = 0; t < d_shape.training; ++t) {
            const cfloat weight(d_combiner(t, user));
            for (Index bin = 0; bin < bins; ++bin)
                channel[antenna * bins + bin] +=
                    weight * d_inverse_training[bin] * d_training[antenna][t * bins + bin];
        }
    return channel;
}

// Smoothing the training symbols is the same as smoothing the channels that they give.
ChannelView MuMimo::training_of(const cfloat* spectra, double noise)
{
    const ChannelView heard{spectra, d_shape.antenna_stride, d_shape.antennas};
    if (!d_smoother)
        return heard;
    const Index bins = d_shape.bins, stride = d_shape.training * bins;
    d_smoothed.resize(d_shape.antennas * stride);
    d_smoother->prepare(d_shape.training / std::max(noise, float_resolution));
    for (int antenna = 0; antenna < d_shape.antennas; ++antenna)
        for (Index first = 0; first < stride; first += bins)
            d_smoother->smooth(heard[antenna] + first, &d_smoothed[antenna * stride + first]);
    return {d_smoothed.data(), stride, d_shape.antennas};
}

MuMimo::Users MuMimo::separate(const cfloat* spectra, OffsetFit fit, cfloat* out)
{
    fit_pilots(spectra, fit);
    design(spectra);
    const Users users = judge();
    apply(spectra, users, out);
    return users;
}

void MuMimo::remove_own_drifts(const Drifts& drifts, cfloat* out) const
{
    for (int user = 0; user < d_shape.users; ++user)
        for (Index t = 0; drifts[user].is_clear() && t < d_settings.data_symbols; ++t) {
            cfloat* symbol = out + (user * d_settings.data_symbols + t) * d_shape.bins;
            drifts[user].remove(symbol, symbol, d_shape.bins, t + (d_shape.training + 1) / 2.0);
        }
}

const char* MuMimo::measure_level(const cfloat* spectra)
{
    // dot() may read a vector past its end, which the caller's array need not allow.
    const Index whole = d_shape.antenna_stride / 16 * 16;
    std::array<double, max_channels> energies;
    double total = 0;
    for (int antenna = 0; antenna < d_shape.antennas; ++antenna) {
        const cfloat* x = spectra + antenna * d_shape.antenna_stride;
        energies[antenna] = simd::dot(x, x, whole).real();
        for (Index n = whole; n < d_shape.antenna_stride; ++n)
            energies[antenna] += power(x[n]);
        total += energies[antenna];
    }
    if (!std::isfinite(total))
        return "a sample is not finite";
    if (!(total > silent_energy))
        return "silence";
    d_live_antennas =
        int(std::count_if(energies.begin(), energies.begin() + d_shape.antennas,
                          [&](double energy) { return energy > dead_antenna_share * total; }));
    d_gain = float(std::sqrt(double(d_shape.antennas * d_shape.antenna_stride) / total));
    return nullptr;
}

void MuMimo::fit_pilots(const cfloat* spectra, OffsetFit fit)
{
    if (!d_pilots.possible()) {
        d_fit.noise =
            d_settings.noise ? *d_settings.noise * d_gain * d_gain : noise_on_empty_bins(spectra);
        return;
    }
    d_pilots.load(spectra, d_gain, d_live_antennas);
    d_fit = fit == OffsetFit::given    ? d_pilots.evaluate(d_fit.turn)
            : fit == OffsetFit::polish ? d_pilots.polish(d_fit.turn)
                                       : d_pilots.search();
}

double MuMimo::noise_on_empty_bins(const cfloat* spectra) const
{
    double sum = 0, count = 1e-9;
    for (Index bin = 1; bin < d_shape.bins; ++bin)
        for (Index row = 0; d_inverse_training[bin] == 0.f && row < d_shape.antennas * symbols();
             ++row) {
            sum += power(d_gain * spectra[row * d_shape.bins + bin]);
            ++count;
        }
    return sum / count;
}

// The usual channel estimate is H M. Every method is written in terms of the true H, so that one
// loop serves all: a receiver that believes in H A is A^-1 (H^H H + noise (A A^H)^-1)^-1 H^H.
void MuMimo::design(const cfloat* spectra)
{
    const int users = d_shape.users;
    UserMatrix p(users, d_shape.training), turned(users, d_shape.training);
    for (int user = 0; user < users; ++user)
        for (int t = 0; t < d_shape.training; ++t) {
            p(user, t) = p_entry(users, user, t);
            turned(user, t) = p(user, t) * std::polar(1.0, d_fit.turn[user] * t);
        }
    const UserMatrix identity = UserMatrix::Identity(users, users);
    const auto inverse_gram = [&](const UserMatrix& a) {
        return invert_positive<UserMatrix>(a.lazyProduct(a.adjoint()) + 1e-9 * identity);
    };
    UserMatrix loading = identity, mixer = identity;
    if (d_method == Method::ici) {
        d_combiner = turned.adjoint().lazyProduct(inverse_gram(turned));
    } else {
        const UserMatrix m = turned.lazyProduct(p.adjoint()) / d_shape.training;
        loading = inverse_gram(m);
        const UserMatrix m_inverse = m.adjoint().lazyProduct(loading);
        d_combiner = p.adjoint().lazyProduct(m_inverse) / d_shape.training;
        if (d_method != Method::modified)
            mixer = m_inverse;
        if (d_method == Method::diagonal) {
            mixer = m.diagonal().asDiagonal() * m_inverse;
            loading = mixer.adjoint().lazyProduct(mixer);
        }
    }
    for (int user = 0; user < users; ++user)
        d_leak[user] = (mixer - identity).row(user).squaredNorm();
    const double noise = d_settings.noise ? *d_settings.noise * d_gain * d_gain : d_fit.noise;
    d_loading = std::max(d_settings.zero_forcing ? 0 : noise, least_loading);

    const RowMajor combine = (d_combiner * d_gain).cast<cfloat>(), mix = mixer.cast<cfloat>(),
                   load = (loading * d_loading).cast<cfloat>();
    d_training = training_of(spectra, noise);
    simd::MimoShape training_shape = d_shape;
    training_shape.antenna_stride = d_training.stride;
    simd::design_mimo(training_shape, d_training.first,
                      {d_inverse_training.data(), combine.data(), load.data(),
                       separates_pilots() ? nullptr : mix.data()},
                      d_channels.get(), d_weights.get(), d_variance.data(), d_coupling.data());
}

MuMimo::Users MuMimo::judge() const
{
    Users users;
    const double bins = d_layout.used().size(), training = d_shape.training;
    const double noise = std::max(d_fit.noise, least_loading);
    const double noise_share = d_smoother ? d_smoother->noise_share() : 1;
    const double spare = std::max(d_live_antennas - d_shape.users + 1, 1);
    for (int user = 0; user < d_shape.users; ++user) {
        // `gain` is the part of the user's channel that no other user's can imitate. Noise on the
        // training alone would make it `chance`.
        float variance = 0, gain = 0, coupling = 0;
        for (const Index bin : d_layout.used()) {
            variance += d_variance[user * d_shape.bins + bin];
            gain += 1 / d_variance[user * d_shape.bins + bin];
            coupling += std::min(coupling_cap_per_user * d_shape.users,
                                 d_coupling[user * d_shape.bins + bin]);
        }
        const double chance = coupling * spare * noise / training;
        if (!(gain - coupling * d_loading > (noise_share + least_gain_over_chance) * chance))
            users[user].fault =
                "silent, too far off in frequency, or not separable from the others";

        // The rms distance of a data symbol from the training, over which an error of turn grows.
        const double reach = training / 2 + d_settings.data_symbols / std::sqrt(3.0);
        const double error =
            noise * variance / bins * (1 + noise_share * d_shape.users / training) + d_leak[user] +
            d_fit.variance[user] * reach * reach;
        Estimate& estimate = users[user].estimate;
        estimate.user = user;
        estimate.cfo = d_fit.turn[user] / turn_per_cfo();
        estimate.cfo_std = std::sqrt(d_fit.variance[user]) / turn_per_cfo();
        // A quarter turn over the symbols of the first fit.
        estimate.cfo_range = pi / 2 / (training + 2) / turn_per_cfo();
        estimate.snr_db = -to_db(error);
        estimate.add("antennas", d_live_antennas);
    }
    return users;
}

void MuMimo::apply(const cfloat* spectra, const Users& users, cfloat* out) const
{
    const Index data = d_settings.data_symbols, bins = d_shape.bins;
    std::array<cfloat, max_users> factors;
    for (Index symbol = 0; symbol < data; ++symbol) {
        const Index t = d_shape.training + symbol;
        for (int user = 0; user < d_shape.users; ++user)
            factors[user] = std::polar(d_gain / d_user_gains[user * data + symbol],
                                       float(wrap(-d_fit.turn[user] * t, two_pi)));
        simd::apply_mimo(d_shape, d_weights.get(), spectra + t * bins, factors.data(),
                         out + symbol * bins, data * bins);
    }
    for (int user = 0; user < d_shape.users; ++user)
        if (users[user].fault)
            std::fill_n(out + user * data * bins, data * bins, cfloat{});
}

MuMimo::Drifts MuMimo::clock_drifts(const cfloat* decided, const Users& users) const
{
    const Index data = d_settings.data_symbols, bins = d_shape.bins;
    Drifts drifts;
    for (int user = 0; user < d_shape.users; ++user)
        if (!users[user].fault)
            drifts[user] =
                ClockDrift::measure(d_layout, d_shape.training, data, decided + user * data * bins,
                                    &d_variance[user * bins], std::max(d_fit.noise, least_loading));
    return drifts;
}

const cfloat* MuMimo::without_drift(const cfloat* spectra, const ClockDrift& drift)
{
    d_without_drift.resize(d_without_ici.size());
    for (Index row = 0; row < d_shape.antennas * symbols(); ++row)
        drift.remove(spectra + row * d_shape.bins, &d_without_drift[row * d_shape.bins],
                     d_shape.bins, row % symbols());
    return d_without_drift.data();
}

// To first order an offset multiplies a symbol by 1 + j 2 pi cfo (n - middle). The ramp is the same
// for all users, so one pair of FFTs an antenna removes everyone's interference.
const cfloat* MuMimo::without_interference(const cfloat* spectra, const cfloat* decided,
                                           const Users& users)
{
    const Index bins = d_shape.bins;
    std::array<cfloat, max_users> factors;
    for (Index t = 0; t < symbols(); ++t) {
        const Index data = t - d_shape.training;
        for (int user = 0; user < d_shape.users; ++user) {
            const cdouble slope(0,
                                users[user].fault ? 0 : two_pi * users[user].estimate.cfo / d_gain);
            factors[user] = slope * std::polar(1.0, d_fit.turn[user] * t) *
                            (data < 0 ? p_entry(d_shape.users, user, int(t))
                                      : d_user_gains[user * d_settings.data_symbols + data]);
        }
        simd::rebuild_mimo(d_shape, d_channels.get(),
                           data < 0 ? d_layout.training().data() : decided + data * bins,
                           data < 0 ? 0 : d_settings.data_symbols * bins, factors.data(),
                           d_rebuilt.data());
        for (int antenna = 0; antenna < d_shape.antennas; ++antenna) {
            simd::weigh(d_to_time.run(&d_rebuilt[antenna * bins]), d_time_ramp.data(),
                        d_to_bins.in(), bins);
            const Index place = antenna * d_shape.antenna_stride + t * bins;
            simd::subtract(spectra + place, d_to_bins.run(), &d_without_ici[place], bins);
        }
    }
    return d_without_ici.data();
}

} // namespace gr::cfosync::kernel
