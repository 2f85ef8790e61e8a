#pragma once

#include "kernel/types.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

struct Belief {
    double mean, std;
};

// The mean and deviation of a normal belief once it is known to lie between two limits.
inline Belief between(Belief belief, double low, double high)
{
    const double a = (low - belief.mean) / belief.std, b = (high - belief.mean) / belief.std;
    if (b - a < 0.05)
        return {(low + high) / 2, (high - low) / std::sqrt(12.0)};
    if (a > 6 || b < -6)
        return {std::clamp(belief.mean, low, high), belief.std};
    const auto density = [](double x) { return std::exp(-x * x / 2) / std::sqrt(two_pi); };
    const double mass = (std::erf(b / std::sqrt(2.0)) - std::erf(a / std::sqrt(2.0))) / 2;
    const double shift = (density(a) - density(b)) / mass;
    const double variance = 1 + (a * density(a) - b * density(b)) / mass - shift * shift;
    return {std::clamp(belief.mean + belief.std * shift, low, high),
            belief.std * std::sqrt(std::max(variance, 1e-4))};
}

} // namespace gr::cfosync::kernel
