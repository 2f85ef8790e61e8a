// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/cfo_tracker.h>

#include "kernel/track/course.h"

namespace gr::cfosync
{

// For the command, which reads a file twice: follow this carrier, from its first record on.
void guide_tracker(cfo_tracker& tracker, kernel::Course course);

} // namespace gr::cfosync
