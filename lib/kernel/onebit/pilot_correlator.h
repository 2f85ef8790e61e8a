// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/delayed_pilots.h"

namespace gr::cfosync::kernel
{

// The energy that a user's pilot explains on all antennas, on a grid of delays and offsets. One
// long FFT an antenna serves every offset, and a short one gives all the delays at one of them.
class PilotCorrelator
{
public:
    struct Grid {
        int antennas;
        Index repeats;            // periods in a window
        Index cfo_oversampling;   // trial offsets for each cycle per window
        Index delay_oversampling; // trial delays for each sample; 2 or more
    };

    struct Peak {
        double energy = 0;
        double delay = 0; // samples, from 0 to the period
        double cfo = 0;   // cycles per sample
    };

    PilotCorrelator(const Pilots& pilots, Index period, Grid grid);

    // (antennas, repeats * period)
    void load(const cfloat* samples);

    double cfo_step() const { return 1.0 / (d_residues * d_period); }
    Index delays() const { return d_inverse.size(); }

    // The energy at each of delays(), for an offset of `step` times cfo_step().
    const float* profile(int user, Index step);

    // The best among the steps nearest to `low_cfo` to `high_cfo`, and the delays that `allows`.
    template <typename Allows>
    Peak best(int user, double low_cfo, double high_cfo, Allows allows)
    {
        Peak peak;
        const double spacing = 1.0 / d_grid.delay_oversampling;
        for (Index step = std::lround(low_cfo / cfo_step());
             step <= std::lround(high_cfo / cfo_step()); ++step) {
            const float* energies = profile(user, step);
            for (Index k = 0; k < delays(); ++k)
                if (energies[k] > peak.energy && allows(k * spacing))
                    peak = {energies[k], k * spacing, step * cfo_step()};
        }
        return peak;
    }

    Peak best(int user, double low_cfo, double high_cfo)
    {
        return best(user, low_cfo, high_cfo, [](double) { return true; });
    }

private:
    cfloat* row(int antenna, Index residue)
    {
        return &d_rows[(residue * d_grid.antennas + antenna) * 2 * d_period];
    }

    const Grid d_grid;
    const Index d_period, d_residues; // samples; trial offsets from one harmonic to the next
    DelayedPilots d_pilots;
    Fft d_forward, d_inverse;
    std::vector<cfloat> d_rows;  // the harmonics at each residue, twice over so that none wraps
    std::vector<float> d_scales; // (users, delays): one over the wave's energy
    std::vector<float> d_energies;
};

} // namespace gr::cfosync::kernel
