// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/onebit_cfo.h>

#include "kernel/onebit/settings.h"
#include "stream/radio_state.h"

namespace gr::cfosync
{

// Where in a stream the pilots are, and who works on them. The members are the parameters of
// onebit_cfo.
struct PilotCutting {
    bool vector_input;
    int period, start;
    std::string trigger_tag, timing;
    int repeats, threads;
};

// Also behind resr_cfo, whose settings hold a network that calls into Python.
onebit_cfo::sptr make_onebit_block(const kernel::ArraySettings& settings, const std::string& method,
                                   const PilotCutting& cutting, const kernel::GivenLimits& limits,
                                   const RadioState& radio);

} // namespace gr::cfosync
