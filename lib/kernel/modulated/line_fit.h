// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/fft_cache.h"

#include <optional>
#include <vector>

namespace gr::cfosync::kernel
{

// Finds a drifting spectral line in noise: a exp(j 2 pi (phase + frequency t + drift t^2 / 2)),
// with t in samples from the middle.
class LineFit
{
public:
    struct Search {
        double centre, reach; // cycles per sample
        double most_drift;    // cycles per sample squared, either side of `drift`
        double drift = 0;
    };

    struct Line {
        double phase, frequency, drift;
        double variance = 0; // of the frequency
        double drift_variance = 0;
        double evidence = 0;  // noise would show such a line with the chance exp(-evidence)
        double strength = 0;  // its power, at a scale that depends only on the search
        bool wanders = false; // its phase, beyond the noise. The variance includes that
    };

    std::optional<Line> find(const cfloat* samples, Index count, Search search);

    // The line of a symbol clock that is stated to within most_rate_error.
    std::optional<Line> find_clock(const cfloat* samples, Index count, double per_symbol);

    // For samples whose line is already near to `start`.
    std::optional<Line> polish(const cfloat* samples, Index count, Line start, double most_drift);

    // Turns the line to 0 Hz and to the real axis.
    static void unturn(const cfloat* in, cfloat* out, Index count, const Line& line);

private:
    std::optional<Line> find_narrowed(Index count, double reach, double sweep);
    Line follow_segments(const cfloat* samples, Index count, Search search, Index segments);
    Line search_coherently(const cfloat* samples, Index count, Line start, double most_drift,
                           Index segments);
    void sum_parts(const cfloat* samples, Index count, const Line& line);

    FftCache d_ffts;
    std::vector<cfloat> d_narrowed, d_turned, d_parts;
    std::vector<Index> d_edges; // of the parts
    std::vector<float> d_spectra, d_totals;
};

} // namespace gr::cfosync::kernel
