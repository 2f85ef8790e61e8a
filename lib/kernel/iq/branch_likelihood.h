// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/iq/branch_response.h"
#include "kernel/iq/branch_spectra.h"

#include <Eigen/Core>

namespace gr::cfosync::kernel
{

// How well a BranchResponse makes each bin circular. With g the coherence that is left between
// X(f) and X(-f), a bin of K Gaussian frames costs -2 (K - 1) log(1 - |g|^2): a chi-square.
class BranchLikelihood
{
public:
    using Array = Eigen::ArrayXd;
    static constexpr int ripples = BranchResponse::ripples;

    // Places in a Point. late_noise is the share of the noise floor that came after the mismatch.
    enum : int { leak, log_gain, delay = log_gain + ripples + 1, late_noise = delay + ripples + 1 };
    using Point = Eigen::Matrix<double, late_noise + 1, 1>;

    // What a fit may change, besides the flat mismatch and late_noise.
    struct Shape {
        bool delay = false;
        int gain_ripples = 0, phase_ripples = 0;
        bool minimum_phase = false; // the phase follows from the gain

        int size() const { return delay + gain_ripples + phase_ripples; }
    };

    // `trust`, from 0 to 1, scales each bin's cost.
    BranchLikelihood(const std::vector<BranchSpectra::Bin>& bins, const Array& trust);

    static BranchResponse response(const Point& point);
    static double prior_cost(const Point& point);

    const Array& weights() const { return d_weight; }
    double cost(const Point& point) const;
    // What the window adds to it: a tone's neighbouring bins have its phase, not their own.
    double blur_cost(const Point& point) const;
    Array impropriety_left(const Point& point) const; // squared
    // What chance makes of that in one frame: less, the more one side outweighs the other.
    Array chance_left(const Point& point) const;

    Point fit(Point start, const Shape& shape) const;

    // One step of a fit. It returns the fall in cost that it promises.
    double step(Point& point, const Shape& shape) const;

    // Starts for a fit, at the few delays that suit the cross-spectrum, the best first.
    std::vector<Point> likely_delays() const;

private:
    // The corrected pseudo-spectrum is |G| (imbalance + j skew).
    struct Residual {
        Array gain, i_power, q_power, in_phase, quadrature, imbalance, skew;

        Array square() const { return imbalance.square() + skew.square(); }
    };

    static Array log_gains(const Point& point);
    static Array phases(const Point& point);
    Residual residual(const Point& point) const;

    // All are shares of their bin's power.
    Array d_i_power, d_q_power, d_floor, d_determinant;
    Eigen::ArrayXcd d_cross;
    Array d_trust, d_weight;
};

} // namespace gr::cfosync::kernel
