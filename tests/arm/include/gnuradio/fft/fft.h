// SPDX-License-Identifier: GPL-3.0-or-later
// All that the kernels take from GNU Radio, so that the check needs no ARM build of it.
#pragma once

#include <mutex>

namespace gr::fft::planner
{

inline std::mutex& mutex()
{
    static std::mutex lock;
    return lock;
}

} // namespace gr::fft::planner
