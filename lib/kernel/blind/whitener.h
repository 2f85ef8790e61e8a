// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/blind/ofdm_layout.h"
#include "kernel/core/fft.h"

#include <optional>

namespace gr::cfosync::kernel
{

// A filter that cuts down whatever stands above the signal's level: a hump at DC, spurs, a
// neighbour. It has no delay.
class Whitener
{
public:
    explicit Whitener(const OfdmLayout& layout);

    // Measures the spectrum, and returns the levels that may be the signal's. None if it is flat.
    std::vector<double> survey(const cfloat* samples, Index length);

    // Whether more than noise lies beside the used carriers of a signal at `cfo` subcarriers.
    bool has_neighbours(double cfo);

    // Cuts down what is above `level`. Given the signal's offset in subcarriers, it also removes
    // all that lies beside the used carriers.
    void design(double level, std::optional<double> cfo);

    // `samples` and `out` have `length` items.
    void apply(const cfloat* samples, Index length, cfloat* out);

private:
    bool is_near_a_carrier(Index bin, double cfo) const;

    const OfdmLayout d_layout;
    const Index d_bins; // of the spectrum, and taps of the filter
    Fft d_analysis, d_forward, d_inverse;
    std::vector<cfloat> d_taper, d_response; // the response is conjugated
    std::vector<float> d_power, d_sorted;
    double d_headroom = 0; // how far above a level the signal itself may reach
};

} // namespace gr::cfosync::kernel
