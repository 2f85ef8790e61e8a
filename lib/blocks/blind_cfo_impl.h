// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/blind_cfo.h>

#include "kernel/blind/blind.h"
#include "stream/radio_state.h"

namespace gr::cfosync
{

// Also behind the method "fnn", whose estimator holds a network that calls into Python.
blind_cfo::sptr make_blind_block(std::unique_ptr<kernel::Blind> estimator,
                                 const std::string& method, int symbols, const RadioState& radio);

// See BlindScanner::begin_survey.
void begin_survey(blind_cfo& block);

} // namespace gr::cfosync
