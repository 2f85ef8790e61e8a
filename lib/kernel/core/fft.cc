// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/fft.h"

#include "kernel/simd/correlate.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

cfloat* allocate(Index size)
{
    auto* samples = reinterpret_cast<cfloat*>(fftwf_alloc_complex(size + simd::slack));
    if (!samples)
        throw std::bad_alloc();
    std::fill_n(samples, size + simd::slack, cfloat{});
    return samples;
}

// FFTW's planner is one per process and not thread-safe: share GNU Radio's lock.
void destroy(fftwf_plan plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

Fft::Fft(Index size, Direction direction)
    : d_size(size), d_in(allocate(size), fftwf_free), d_out(allocate(size), fftwf_free),
      d_plan(nullptr, destroy)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    d_plan.reset(fftwf_plan_dft_1d(int(size), reinterpret_cast<fftwf_complex*>(in()),
                                   reinterpret_cast<fftwf_complex*>(out()), direction,
                                   FFTW_ESTIMATE));
}

cfloat* Fft::run()
{
    fftwf_execute(d_plan.get());
    return out();
}

cfloat* Fft::run(const cfloat* samples)
{
    run(samples, out());
    return out();
}

// A plan serves any arrays that are aligned like its own, and leaves its input alone.
void Fft::run(const cfloat* samples, cfloat* result)
{
    const auto is_aligned = [](const cfloat* x) {
        return fftwf_alignment_of(reinterpret_cast<float*>(const_cast<cfloat*>(x))) == 0;
    };
    if (!is_aligned(samples) || samples == out())
        samples = std::copy_n(samples, d_size, in()) - d_size;
    cfloat* const target = is_aligned(result) ? result : out();
    fftwf_execute_dft(d_plan.get(), reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(samples)),
                      reinterpret_cast<fftwf_complex*>(target));
    if (target != result)
        std::copy_n(target, d_size, result);
}

} // namespace gr::cfosync::kernel
