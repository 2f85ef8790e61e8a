// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/iq/branch_filter.h"

#include "kernel/simd/correlate.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index design_points = 512;
// Taps up to here keep their value, so that a smooth response is met exactly. The rest taper off.
constexpr Index whole_taps = 8;
// Where no signal has shown the response, it must not lift the noise by more than 20 dB.
constexpr double most_gain = 10;

double taper(Index lag)
{
    const double past = double(std::max<Index>(std::abs(lag) - whole_taps, 0));
    return 0.5 + 0.5 * std::cos(pi * past / (BranchFilter::reach + 1 - whole_taps));
}

} // namespace

BranchFilter::BranchFilter()
    : d_design(design_points, Fft::inverse), d_taps(2 * reach + 1),
      d_line(longest_run + 2 * reach + simd::slack)
{
}

void BranchFilter::reset() { std::fill_n(d_line.begin(), reach, cfloat{}); }

void BranchFilter::design(const BranchResponse& response)
{
    for (Index k = 0; k < design_points; ++k) {
        const cdouble gain = response.at(two_pi * wrap(double(k) / design_points));
        d_design.in()[k] = cfloat(gain * std::min(1.0, most_gain / magnitude(gain)));
    }
    const cfloat* impulse = d_design.run();
    d_centre_gain = 0;
    for (Index lag = -reach; lag <= reach; ++lag) {
        const auto tap = float(impulse[(lag + design_points) % design_points].real() * taper(lag) /
                               design_points);
        d_taps[lag + reach] = {float(lag == 0), tap};
        d_centre_gain += tap;
    }
    d_leak = float(response.leak);
}

void BranchFilter::apply(const cfloat* in, cfloat* out, Index count, Index available, cfloat dc)
{
    cfloat* fresh = d_line.data() + reach;
    const Index known = std::min(available, count + reach);
    std::copy_n(in, known, fresh);
    std::fill(fresh + known, fresh + count + reach, dc);
    // One bad sample would spoil all that the taps reach.
    simd::copy_finite(d_line.data(), d_line.data(), count + 2 * reach);
    simd::filter_iq(fresh + reach, out, count, d_taps.data(), d_taps.size());

    simd::IqMap rest;
    rest.qi = d_leak;
    rest.shift = -cfloat(dc.real(), d_leak * dc.real() + d_centre_gain * dc.imag());
    simd::map_iq(out, out, count, rest);
    skip(in, count);
}

void BranchFilter::skip(const cfloat* in, Index count)
{
    const Index taken = std::min(count, reach);
    std::rotate(d_line.begin(), d_line.begin() + taken, d_line.begin() + reach);
    std::copy_n(in + count - taken, taken, d_line.begin() + reach - taken);
}

} // namespace gr::cfosync::kernel
