// SPDX-License-Identifier: GPL-3.0-or-later
// Which instruction set the vector loops run on.
#pragma once

#include <string>
#include <vector>

namespace gr::cfosync::kernel::simd
{

// The targets that were compiled and that this processor runs, best first. The first is in use.
std::vector<std::string> targets();

// Restricts dispatch to one of targets(), or with "" lifts that. For tests: not thread-safe.
void force_target(const std::string& name);

} // namespace gr::cfosync::kernel::simd
