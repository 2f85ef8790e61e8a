#pragma once

#include "kernel/types.h"

#include <vector>

namespace gr::cfosync::kernel
{

// How well a stretch of signal may correlate with itself at one lag by chance. In white noise
// that is known. A coloured signal has fewer independent samples, antennas may hear the same
// thing, and a spectral line correlates at every lag; the other lags measure all three.
class Chance
{
public:
    Chance(Index length, Index lag, int channels);

    // The squared coherence that so many independent pairs pass with probability exp(-rarity).
    static double threshold(double independent_pairs, double rarity);

    void measure(const cfloat* first_channel, Index stride);

    // The coherence that the measured stretch passes that rarely; above 1 if none would convince.
    double limit(double rarity, bool as_one_antenna = false) const;

private:
    struct Probe {
        Index lag;
        double width; // how many lags it stands for
        bool far;
        cdouble sum;
    };

    const Index d_length, d_lag, d_pairs;
    const int d_channels;
    std::vector<Probe> d_probes;
    std::vector<cfloat> d_centred;
    double d_colour = 1, d_antennas = 1, d_line = 0;
    bool d_hopeless = false;
};

} // namespace gr::cfosync::kernel
