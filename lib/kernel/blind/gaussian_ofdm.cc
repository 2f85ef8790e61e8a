// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/blind/gaussian_ofdm.h"

#include "kernel/simd/correlate.h"

#include <Eigen/Dense>

#include <mutex>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index snrs = 10;          // -10 to 35 dB
constexpr Index most_channels = 12; // lengths, from one tap to the whole prefix
constexpr Index first_snr = 4;      // 10 dB: the search starts mid-way

// In subcarriers: a grid fine enough to land in the likelihood's main lobe, and the longest step
// over which that is a parabola. Newton's method then needs no more rounds.
constexpr double grid_step = 0.125, longest_step = 0.1;
constexpr int newton_rounds = 3;

Index diagonal_start(Index length, Index lag) { return lag * length - lag * (lag - 1) / 2; }

} // namespace

struct GaussianOfdm::Bank {
    const OfdmLayout layout;
    const Index channels;
    std::vector<std::vector<cfloat>> inverses; // doubled off the main diagonal, to stand for both
    std::vector<double> log_determinants;      // per sample

    explicit Bank(const OfdmLayout& given)
        : layout(given), channels(std::min(layout.prefix + 1, most_channels))
    {
        const Index length = layout.symbol();
        std::vector<cdouble> by_lag(length);
        for (Index lag = 0; lag < length; ++lag)
            for (Index bin = 0; bin < layout.size; ++bin)
                if (layout.used[bin])
                    by_lag[lag] += std::polar(1.0 / (layout.size - layout.nulls()),
                                              two_pi * bin * lag / layout.size);
        for (Index channel = 0; channel < channels; ++channel) {
            const Index taps = 1 + channel * layout.prefix / (channels - 1);
            // Two samples correlate through the taps by which both come from the same symbol.
            Eigen::MatrixXcd signal = Eigen::MatrixXcd::Zero(length, length);
            for (Index m = 0; m < length; ++m)
                for (Index n = 0; n <= m; ++n)
                    signal(m, n) =
                        by_lag[m - n] *
                        (double(std::min(n + 1, taps) + std::max<Index>(taps - m - 1, 0)) / taps);
            add_snrs(Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd>(signal));
        }
    }

    void add_snrs(const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd>& modes)
    {
        const Index length = layout.symbol();
        for (Index snr = 0; snr < snrs; ++snr) {
            const Eigen::ArrayXd powers = modes.eigenvalues().array() + std::pow(10, 1 - snr / 2.0);
            Eigen::MatrixXcd inverse = Eigen::MatrixXcd::Zero(length, length);
            inverse.selfadjointView<Eigen::Lower>().rankUpdate(
                modes.eigenvectors() * powers.rsqrt().matrix().asDiagonal());
            auto& packed = inverses.emplace_back();
            for (Index lag = 0; lag < length; ++lag)
                for (Index n = 0; n + lag < length; ++n)
                    packed.emplace_back((lag ? 2.0 : 1.0) * inverse(n + lag, n));
            packed.resize(packed.size() + simd::slack);
            log_determinants.push_back(powers.log().mean());
        }
    }
};

GaussianOfdm::GaussianOfdm(const OfdmLayout& layout)
    : d_size(layout.size), d_length(layout.symbol()), d_scratch(simd::lag_sums_scratch(d_length)),
      d_products(diagonal_start(d_length, d_length) + simd::slack), d_by_lag(d_length)
{
    // A bank takes a tenth of a second to build, and batch calls come again with the same layout.
    static std::mutex mutex;
    static std::shared_ptr<const Bank> latest;
    const std::lock_guard lock(mutex);
    if (!latest || !(latest->layout == layout))
        latest = std::make_shared<Bank>(layout);
    d_bank = latest;
}

void GaussianOfdm::correlate(const Symbols& symbols)
{
    d_re.resize(symbols.count() * d_length + simd::slack);
    d_im.resize(d_re.size());
    for (Index k = 0; k < symbols.count(); ++k)
        for (Index n = 0; n < d_length; ++n) {
            d_re[k * d_length + n] = symbols[k][n].real();
            d_im[k * d_length + n] = symbols[k][n].imag();
        }
    simd::lag_sums(d_re.data(), d_im.data(), symbols.count(), d_length, d_scratch.data(),
                   d_products.data());
}

// An offset turns all products of one lag alike, so the samples are correlated only once.
void GaussianOfdm::remove_offset(double cfo)
{
    const cdouble turn = std::polar(1.0, -two_pi * cfo / d_size);
    cdouble phasor = 1;
    for (Index lag = 0; lag < d_length; ++lag, phasor *= turn) {
        cfloat* products = &d_products[diagonal_start(d_length, lag)];
        const cfloat factor(phasor);
        for (Index n = 0; n < d_length - lag; ++n)
            products[n] *= factor;
    }
}

// Minus the log-likelihood per sample, with the signal's scale fitted.
double GaussianOfdm::cost(Index snr, Index channel) const
{
    const Index model = channel * snrs + snr;
    const cfloat energy = simd::dot(d_bank->inverses[model].data(), d_products.data(),
                                    diagonal_start(d_length, d_length));
    return std::log(std::max(energy.real(), 1e-37f)) + d_bank->log_determinants[model];
}

// The further offset that suits one model best. Its evidence is minus the cost there.
Finding GaussianOfdm::refine(Index snr, Index channel, bool search)
{
    const Index model = channel * snrs + snr;
    for (Index lag = 0; lag < d_length; ++lag) {
        const Index start = diagonal_start(d_length, lag);
        d_by_lag[lag] =
            simd::dot(&d_bank->inverses[model][start], &d_products[start], d_length - lag);
    }
    double slope = 0, curvature = 0;
    const auto energy_at = [&](double cfo) {
        const cdouble turn = std::polar(1.0, -two_pi * cfo / d_size);
        cdouble phasor = 1;
        double energy = slope = curvature = 0;
        for (Index lag = 0; lag < d_length; ++lag, phasor *= turn) {
            const cdouble term = d_by_lag[lag] * phasor;
            const double rate = two_pi * lag / d_size;
            energy += term.real();
            slope += rate * term.imag();
            curvature -= rate * rate * term.real();
        }
        return std::max(energy, 1e-37);
    };
    double cfo = 0, energy = energy_at(0);
    for (double trial = -0.5; search && trial < 0.5; trial += grid_step)
        if (const double there = energy_at(trial); there < energy) {
            energy = there;
            cfo = trial;
        }
    for (int round = 0; round <= newton_rounds; ++round) {
        energy = energy_at(cfo);
        if (round < newton_rounds && curvature > 0)
            cfo -= std::clamp(slope / curvature, -longest_step, longest_step);
    }
    return {cfo, curvature > 0 ? energy / curvature : HUGE_VAL, 0,
            -std::log(energy) - d_bank->log_determinants[model]};
}

Finding GaussianOfdm::fit(const Symbols& symbols, double near)
{
    Index snr = first_snr, channel = d_bank->channels * 2 / 3;
    const auto descend = [&](Index& axis, Index size) {
        double least = cost(snr, channel);
        for (const Index step : {1, -1})
            for (;; least = cost(snr, channel))
                if (axis += step; axis < 0 || axis >= size || !(cost(snr, channel) < least)) {
                    axis -= step;
                    break;
                }
    };
    Finding found{near};
    correlate(symbols);
    double removed = 0;
    for (int round = 0; round < 2; ++round) {
        remove_offset(found.cfo - removed);
        removed = found.cfo;
        descend(snr, snrs);
        descend(channel, d_bank->channels);
        descend(snr, snrs);
        found = refine(snr, channel, round == 0);
        found.cfo += removed;
    }
    double energy = 0;
    for (Index n = 0; n < d_length; ++n)
        energy += d_products[n].real();
    const double samples = symbols.count() * d_length;
    found.variance /= samples;
    found.evidence = samples * (found.evidence + std::log(energy));
    return found;
}

} // namespace gr::cfosync::kernel
