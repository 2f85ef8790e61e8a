// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::cfosync::kernel
{

// An unnormalised FFT of any size. GNU Radio's wrapper times rival plans, which takes minutes for
// a million points and makes the rounding vary from run to run; this one does not.
class Fft
{
public:
    enum Direction { forward = -1, inverse = 1 };

    explicit Fft(Index size, Direction direction = forward);

    Index size() const { return d_size; }
    cfloat* in() { return d_in.get(); }
    cfloat* out() { return d_out.get(); }
    cfloat* run(); // returns out()
    cfloat* run(const cfloat* samples);
    void run(const cfloat* samples, cfloat* result); // they must not overlap

private:
    Index d_size;
    std::unique_ptr<cfloat, void (*)(void*)> d_in, d_out;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::cfosync::kernel
