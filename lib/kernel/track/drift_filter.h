// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/track/measurement.h"

namespace gr::cfosync::kernel
{

// A Kalman filter on one carrier's offset and drift, which learns how steady they are.
//
// The drift is a random walk, and estimates may scatter more than they state. Neither amount is
// known, so there is a filter for each pair on a grid, weighted by how well it has predicted: the
// interacting multiple model method of Blom and Bar-Shalom.
class DriftFilter
{
public:
    struct State {
        double cfo, cfo_std;
        double rate; // 0 until it stands clear of its own error
    };

    explicit DriftFilter(const Measurement& first);

    bool explains(const Measurement& measurement) const;
    void update(const Measurement& measurement);

    // Time has passed, and nobody knows how much.
    void lose_time();

    State at(double time) const;

private:
    struct Model {
        double weight = 0;
        double cfo = 0, rate = 0;
        double cfo_var = 0, covar = 0, rate_var = 0;

        void predict(double elapsed, double walk);
        void blend(const Model& other, double other_weight);
    };

    static constexpr int walks = 16, scatters = 8;

    struct Step {
        double elapsed, variance;
        double cfo;                     // the alias nearest to the prediction
        double shift;                   // of the track, when the measurement resolves its ambiguity
        std::array<double, walks> walk; // the drift's variance, per sample
        std::array<double, scatters> scatter; // variance beyond the stated one
    };

    Step step_to(const Measurement& measurement) const;
    Model predicted(int index, const Step& step) const;
    void combine();

    std::array<Model, walks * scatters> d_models;
    Model d_overall;
    double d_time, d_range;
    double d_usual_std, d_widest_step, d_usual_interval = 0;
    bool d_has_rate = false;
};

} // namespace gr::cfosync::kernel
