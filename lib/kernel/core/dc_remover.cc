// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/dc_remover.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>
#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// Under an unbroken signal of 52 carriers, this memory leaves the one at 0 Hz 34 dB clear.
constexpr double memory_samples = 65536;
// Noise alone passes this many variances once in 400 streams.
constexpr double least_significance = 6;
// A block this many variances away shows a step, as after a change of gain, if it agrees with the
// block before. If it does not, it is a tone near 0 Hz.
constexpr double step_significance = 50;

} // namespace

void DcRemover::observe(const cfloat* samples, Index count)
{
    for (Index run; count > 0; samples += run, count -= run) {
        run = std::min(count, block - d_filled);
        if (run < block)
            std::copy_n(samples, run, &d_partial[d_filled]);
        d_filled = (d_filled + run) % block;
        if (d_filled == 0)
            learn(run < block ? d_partial.data() : samples);
    }
}

void DcRemover::apply(const cfloat* in, cfloat* out, Index count)
{
    simd::IqMap centre;
    for (Index done = 0, run; done < count; done += run) {
        run = std::min(count - done, block - d_filled);
        centre.shift = -d_applied;
        observe(in + done, run);
        simd::map_iq(in + done, out + done, run, centre);
    }
}

void DcRemover::learn(const cfloat* samples)
{
    const auto moments = simd::moments(samples, block);
    const cdouble mean = cdouble(moments.sum) / double(block);
    // Digital silence tells nothing of a receiver.
    if (!(moments.energy > 0 && std::isfinite(moments.energy)))
        return;
    const double noise =
        std::max(moments.energy / block - power(mean), float_resolution * power(mean)) / block;
    d_variance += noise * (block / memory_samples) * (block / memory_samples);
    const double jump = power(mean - std::exchange(d_last_mean, mean));
    if (power(mean - d_dc) > step_significance * (d_variance + noise + jump))
        d_variance = HUGE_VAL;
    const double gain = 1 / (1 + noise / d_variance);
    d_dc += gain * (mean - d_dc);
    d_variance = gain * noise;
    d_applied = power(d_dc) > least_significance * d_variance ? cfloat(d_dc) : 0;
}

} // namespace gr::cfosync::kernel
