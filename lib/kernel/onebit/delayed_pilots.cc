// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/delayed_pilots.h"

#include "kernel/simd/correlate.h"

namespace gr::cfosync::kernel
{
namespace
{

// Radios' filters give 0.1 to 0.35. Against either end this one loses about 1% of the power.
constexpr double rolloff = 0.22;

double raised_cosine(double frequency)
{
    const double into_edge = (std::abs(frequency) - (1 - rolloff) / 2) / rolloff;
    return (1 + std::cos(pi * std::clamp(into_edge, 0.0, 1.0))) / 2;
}

} // namespace

DelayedPilots::DelayedPilots(const Pilots& pilots, Index period)
    : d_period(period), d_reach(Index(period * (1 + rolloff) / 2)),
      d_stride(2 * d_reach + 1 + simd::slack), d_inverse(period, Fft::inverse),
      d_harmonics(pilots.users() * d_stride), d_delayed(d_stride)
{
    Fft forward(period);
    for (int user = 0; user < pilots.users(); ++user) {
        std::copy_n(pilots[user], pilots.length(), forward.in());
        const cfloat* spectrum = forward.run();
        for (Index k = -d_reach; k <= d_reach; ++k)
            d_harmonics[user * d_stride + d_reach + k] =
                spectrum[(k + period) % period] * float(raised_cosine(double(k) / period) / period);
    }
}

void DelayedPilots::sample(int user, double delay, cfloat* wave, cfloat* slope)
{
    turn_about_middle(harmonics(user), d_delayed.data(), 2 * d_reach + 1, -delay / d_period);
    alias_and_transform(wave);
    if (!slope)
        return;
    for (Index k = -d_reach; k <= d_reach; ++k)
        d_delayed[d_reach + k] *= cfloat(0, -k * float(two_pi / d_period));
    alias_and_transform(slope);
}

void DelayedPilots::alias_and_transform(cfloat* out)
{
    cfloat* bins = d_inverse.in();
    std::fill(std::copy_n(&d_delayed[d_reach], d_reach + 1, bins), bins + d_period, cfloat{});
    for (Index k = 0; k < d_reach; ++k)
        bins[d_period - d_reach + k] += d_delayed[k];
    std::copy_n(d_inverse.run(), d_period, out);
}

} // namespace gr::cfosync::kernel
