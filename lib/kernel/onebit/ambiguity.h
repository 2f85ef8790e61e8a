// SPDX-License-Identifier: GPL-3.0-or-later
// Whether a set of pilots can give what a search for the timing needs. Both throw if not.
#pragma once

#include "kernel/onebit/pilots.h"

namespace gr::cfosync::kernel
{

// No pilot may be another's, or its own, at some delay.
void require_distinct_at_any_delay(const Pilots& pilots);

// Repeats show an offset only modulo one cycle per pilot. If the limits are wider, no pilot may
// look like any at an offset of whole cycles.
void require_resolvable(const Pilots& pilots, CfoLimits limits);

} // namespace gr::cfosync::kernel
