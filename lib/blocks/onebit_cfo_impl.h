#pragma once

#include <gnuradio/cfosync/onebit_cfo.h>

#include "kernel/onebit/onebit.h"
#include "stream/radio_state.h"

namespace gr::cfosync
{

struct PilotCutting {
    bool vector_input;
    int period, start;
    std::string trigger_tag;
};

// Also behind resr_cfo, whose settings hold a network that calls into Python.
onebit_cfo::sptr make_onebit_block(const kernel::OneBit::Settings& settings,
                                   const PilotCutting& cutting,
                                   const kernel::OneBit::Limits& limits, const RadioState& radio);

} // namespace gr::cfosync
