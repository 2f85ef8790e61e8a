// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/channel_fit.h"
#include "kernel/onebit/delayed_pilots.h"

namespace gr::cfosync::kernel
{

// How the pilots lie in a window: `repeats` periods, each a pilot and perhaps zeros after it.
struct PilotWindow {
    Index period, repeats;

    Index length() const { return period * repeats; }
    bool is_repeated() const { return repeats > 1; }
};

struct Arrival {
    int user;
    double cfo;   // cycles per pilot
    double delay; // samples
};

// Gauss-Newton on every user's offset and delay, with the channels projected out:
//
//     Y[a, n] = sum over users of H[a, u] pilot_u(n - delay_u) exp(j 2 pi cfo_u n / N) + noise.
//
// With repeats, only the turn from one to the next steers the offset. Whatever else repeats, such
// as an echo or an error in the pulse, then cannot bias it.
class DelayFit
{
public:
    // Per unit of noise power, in (cycles per pilot)^2.
    struct Variance {
        double joint, at_known_delay;
    };

    DelayFit(const Pilots& pilots, PilotWindow window, int antennas);

    // Fits the channels of `arrivals` to `samples`, (antennas, length).
    void evaluate(const cfloat* samples, const std::vector<Arrival>& arrivals);

    // The same, after moving `arrivals` to where they fit best.
    void refine(const cfloat* samples, std::vector<Arrival>& arrivals);

    // These go by an arrival's place in the list.
    const ChannelFit& channels() const { return d_channels; }
    const cfloat* waves() const { return d_waves.data(); } // (arrivals, length)
    Variance variance(int arrival) const { return d_variances[arrival]; }

    // A wave's slope by its offset is j times this times the wave.
    const std::vector<float>& ramp() const { return d_ramp; }

private:
    void place(const cfloat* period, double cfo, cfloat* out) const;
    double step(const cfloat* samples, std::vector<Arrival>& arrivals);

    const PilotWindow d_window;
    const Index d_pilot_len;
    DelayedPilots d_pilots;
    ChannelFit d_channels;
    std::vector<float> d_ramp;
    std::vector<cfloat> d_waves, d_slopes; // the slopes by every offset, then by every delay
    std::vector<cfloat> d_period, d_period_slope, d_beam;
    std::array<Variance, max_users> d_variances{};
};

} // namespace gr::cfosync::kernel
