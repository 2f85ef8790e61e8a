#pragma once

#include "kernel/core/posterior.h"

#include <functional>

namespace gr::cfosync::kernel
{

// A trained model, which runs outside the kernels: from `count` inputs of `size` to their beliefs.
// One that fails leaves NaN.
struct Network {
    std::function<void(const cfloat* inputs, Index count, Index size, Belief* beliefs)> infer;
    double low, high; // what it was trained for, in the unit of its beliefs
};

} // namespace gr::cfosync::kernel
