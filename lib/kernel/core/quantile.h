// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <vector>

namespace gr::cfosync::kernel
{

// The value that would stand at `rank` if they were sorted. It reorders them.
template <typename T>
T ranked(std::vector<T>& values, std::size_t rank)
{
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
}

template <typename T>
T median(std::vector<T>& values)
{
    const auto middle = values.begin() + values.size() / 2;
    const T upper = ranked(values, values.size() / 2);
    return values.size() % 2 ? upper : (*std::max_element(values.begin(), middle) + upper) / 2;
}

} // namespace gr::cfosync::kernel
