// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/iq/branch_likelihood.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Point = BranchLikelihood::Point;
constexpr Index bins = BranchSpectra::bins;
constexpr int ripples = BranchLikelihood::ripples;

// The standard deviations of a poor receiver. Filters are smooth: ripple k has 1/k of the first's.
constexpr double usual_leak = 0.2, usual_log_gain = 0.3, usual_delay = 1.5, usual_ripple = 0.15;
// The window blurs a tone over its neighbours, so no bin tells of an image below about -46 dBc.
constexpr double least_determinant = 1e-4, blur_bins = 2;
// The floor is the weakest mean of this many bins.
constexpr Index floor_bins = 32;
// A fit has settled when a step gains a twentieth of a variance.
constexpr int most_steps = 12;
constexpr double settled_cost = 0.05;

// The grid of delays leaves at most 0.05 radians; filters may bend the phase by about as much.
constexpr int delays_per_sample = 32, most_delay_steps = 9 * delays_per_sample / 2;
constexpr double bent_phase = 0.07;
// A few tones suit several delays. Those within this score of the best are all tried.
constexpr std::size_t most_starts = 3;
constexpr double rival_score = 30;

// Column k of `gain` is cos(k w), and of `phase` sin(k w), but its first is w.
struct Basis {
    MatrixXd gain{bins, ripples + 1}, phase{bins, ripples + 1};
    Point precision;

    Basis()
    {
        for (Index bin = 0; bin < bins; ++bin) {
            const double w = BranchSpectra::radians(bin);
            for (int k = 0; k <= ripples; ++k) {
                gain(bin, k) = std::cos(k * w);
                phase(bin, k) = k ? std::sin(k * w) : w;
            }
        }
        const VectorXd ripple = usual_ripple / Eigen::ArrayXd::LinSpaced(ripples, 1, ripples);
        precision << usual_leak, usual_log_gain, ripple, usual_delay, ripple, 1;
        precision = precision.array().square().inverse();
    }
};

const Basis& basis()
{
    static const Basis shared;
    return shared;
}

} // namespace

BranchLikelihood::BranchLikelihood(const std::vector<BranchSpectra::Bin>& sums, const Array& trust)
    : d_i_power(bins), d_q_power(bins), d_cross(bins), d_trust(trust), d_weight(bins)
{
    Array total(bins);
    for (Index bin = 0; bin < bins; ++bin) {
        const auto& sum = sums[bin];
        total[bin] = std::max(sum.power(), std::numeric_limits<double>::min());
        d_i_power[bin] = sum.i_power / total[bin];
        d_q_power[bin] = sum.q_power / total[bin];
        d_cross[bin] = sum.cross / total[bin];
        d_weight[bin] = 2 * std::max(sum.frames() - 1, 0.0) * trust[bin];
    }
    d_determinant = 4 * (d_i_power * d_q_power - d_cross.abs2()) + least_determinant;

    double floor = total.mean();
    for (Index bin = 0; bin + floor_bins <= bins; bin += floor_bins)
        floor = std::min(floor, total.segment(bin, floor_bins).mean());
    d_floor = (floor / total).min(1) / 2;
}

BranchResponse BranchLikelihood::response(const Point& point)
{
    BranchResponse response;
    response.leak = point[leak];
    response.delay = point[delay];
    std::copy_n(&point[log_gain], ripples + 1, response.log_gain.begin());
    std::copy_n(&point[delay + 1], ripples, response.phase.begin());
    return response;
}

BranchLikelihood::Array BranchLikelihood::log_gains(const Point& point)
{
    return basis().gain * point.segment(log_gain, ripples + 1);
}

BranchLikelihood::Array BranchLikelihood::phases(const Point& point)
{
    return basis().phase * point.segment(delay, ripples + 1);
}

double BranchLikelihood::prior_cost(const Point& point)
{
    return point.cwiseAbs2().dot(basis().precision);
}

BranchLikelihood::Residual BranchLikelihood::residual(const Point& point) const
{
    Residual r;
    const Array phase = phases(point);
    // Eigen has vector sines for floats only, and they are exact enough.
    const Array cos = phase.cast<float>().cos().cast<double>(),
                sin = phase.cast<float>().sin().cast<double>();
    const double t = point[leak];
    r.gain = log_gains(point).exp();
    r.i_power = d_i_power - point[late_noise] * d_floor;
    r.q_power = d_q_power - point[late_noise] * d_floor;
    r.in_phase = d_cross.real() * cos - d_cross.imag() * sin;
    r.quadrature = d_cross.real() * sin + d_cross.imag() * cos;
    r.imbalance = r.i_power * (1 - t * t) / r.gain - r.gain * r.q_power - 2 * t * r.in_phase;
    r.skew = 2 * (r.in_phase + t * r.i_power / r.gain);
    return r;
}

double BranchLikelihood::cost(const Point& point) const
{
    const Array ratio = 1 + residual(point).square() / d_determinant;
    return (d_weight * ratio.log()).sum() + prior_cost(point);
}

double BranchLikelihood::blur_cost(const Point& point) const
{
    const double turn = blur_bins * two_pi / BranchSpectra::frame * point[delay];
    return (d_weight * (1 + turn * turn / d_determinant).log()).sum();
}

BranchLikelihood::Array BranchLikelihood::impropriety_left(const Point& point) const
{
    const Residual r = residual(point);
    return r.square() / (r.square() + d_determinant + 4 * r.quadrature.square());
}

BranchLikelihood::Array BranchLikelihood::chance_left(const Point& point) const
{
    return d_determinant / (d_determinant + 4 * residual(point).quadrature.square());
}

// Gauss-Newton, with the weights that make least squares follow the logarithm.
double BranchLikelihood::step(Point& point, const Shape& shape) const
{
    const Residual r = residual(point);
    const double t = point[leak];
    const Array root = (d_weight / (d_determinant + r.square())).sqrt();
    const auto both = [&](const Array& imbalance, const Array& skew) {
        Array rows(2 * bins);
        rows.head(bins) = root * imbalance;
        rows.tail(bins) = root * skew;
        return rows;
    };
    const Array i_power = r.i_power / r.gain;
    const Array by_gain = both(-i_power * (1 - t * t) - r.gain * r.q_power, -2 * t * i_power),
                by_phase = both(2 * t * r.quadrature, -2 * r.quadrature);
    const auto along = [&](const Array& slope, const MatrixXd& curves, int k) {
        Array rows = slope;
        rows.head(bins) *= curves.col(k).array();
        rows.tail(bins) *= curves.col(k).array();
        return rows;
    };

    const int size = shape.size() + 3, last = size - 1;
    MatrixXd slopes(2 * bins, size), moves = MatrixXd::Zero(point.size(), size);
    int column = 0;
    const auto add = [&](int place, const Array& slope) {
        moves(place, column) = 1;
        slopes.col(column++) = slope;
    };
    add(leak, both(-2 * (t * i_power + r.in_phase), 2 * i_power));
    for (int k = 0; k <= shape.gain_ripples; ++k) {
        Array slope = along(by_gain, basis().gain, k);
        if (shape.minimum_phase && k > 0) {
            slope -= along(by_phase, basis().phase, k);
            moves(delay + k, column) = -1;
        }
        add(log_gain + k, slope);
    }
    for (int k = !shape.delay; k <= shape.phase_ripples; ++k)
        add(delay + k, along(by_phase, basis().phase, k));
    add(late_noise, both(d_floor * (r.gain - (1 - t * t) / r.gain), -2 * t * d_floor / r.gain));

    const VectorXd errors = both(r.imbalance, r.skew);
    VectorXd gradient(size);
    MatrixXd curvature(size, size);
    for (int a = 0; a < size; ++a) {
        const Point pull = moves.col(a).cwiseProduct(basis().precision);
        gradient[a] = slopes.col(a).dot(errors) + pull.dot(point);
        for (int b = 0; b <= a; ++b)
            curvature(a, b) = curvature(b, a) =
                slopes.col(a).dot(slopes.col(b)) + pull.dot(moves.col(b));
    }
    const auto solve = [&](int count, const VectorXd& right) -> VectorXd {
        return MatrixXd(curvature.topLeftCorner(count, count)).llt().solve(right);
    };
    VectorXd change = solve(size, gradient);
    if (const double share = point[late_noise] - change[last]; share < 0 || share > 1) {
        change[last] = point[late_noise] - std::clamp(share, 0.0, 1.0);
        change.head(last) = solve(last, (gradient - curvature.col(last) * change[last]).head(last));
    }
    point -= moves * change;
    return change.dot(gradient);
}

Point BranchLikelihood::fit(Point point, const Shape& shape) const
{
    for (int steps = 0; steps < most_steps && step(point, shape) > settled_cost;)
        ++steps;
    return point;
}

// At the right delay, the real part of the coherence of I and Q is the same in every bin: -leak.
std::vector<Point> BranchLikelihood::likely_delays() const
{
    const Array share = d_weight * d_trust / (d_weight * d_trust).sum();
    const Eigen::ArrayXcd coherence = d_cross / (d_i_power * d_q_power + 1e-9).sqrt();
    const double mean_power = (share * coherence.abs2()).sum(),
                 tolerance = bent_phase * bent_phase * mean_power;

    // Re(z)^2 is (|z|^2 + Re(z^2)) / 2, so bins can be summed before they are turned.
    constexpr Index points = 2 * most_delay_steps + 1;
    std::array<cdouble, points> first{}, second{};
    constexpr Index group = 4; // bins that the longest delay turns alike, within 0.02 radians
    for (Index bin = 0; bin + group <= bins; bin += group) {
        const auto z = coherence.segment(bin, group);
        const cdouble sum = (share.segment(bin, group) * z).sum(),
                      square_sum = (share.segment(bin, group) * z * z).sum();
        const double w =
            (BranchSpectra::radians(bin) + BranchSpectra::radians(bin + group - 1)) / 2;
        const cdouble advance = std::polar(1.0, w / delays_per_sample);
        cdouble turn = std::polar(1.0, -w * most_delay_steps / delays_per_sample);
        for (Index n = 0; n < points; ++n, turn *= advance) {
            first[n] += sum * turn;
            second[n] += square_sum * turn * turn;
        }
    }

    std::array<double, points> scores, leaks;
    const auto delay_at = [](Index n) { return double(n - most_delay_steps) / delays_per_sample; };
    for (Index n = 0; n < points; ++n) {
        const double mean = first[n].real(), square = (mean_power + second[n].real()) / 2;
        leaks[n] = -mean / (1 + tolerance / (usual_leak * usual_leak));
        scores[n] = (square + leaks[n] * mean) / tolerance + std::pow(delay_at(n) / usual_delay, 2);
    }
    std::vector<Index> dips;
    for (Index n = 1; n + 1 < points; ++n)
        if (scores[n] <= std::min(scores[n - 1], scores[n + 1]))
            dips.push_back(n);
    std::sort(dips.begin(), dips.end(), [&](Index a, Index b) { return scores[a] < scores[b]; });

    std::vector<Point> starts;
    for (const Index n : dips) {
        if (starts.size() == most_starts || scores[n] > scores[dips[0]] + rival_score)
            break;
        Point& start = starts.emplace_back(Point::Zero());
        start[leak] = leaks[n];
        start[delay] = delay_at(n);
    }
    return starts;
}

} // namespace gr::cfosync::kernel
