// SPDX-License-Identifier: GPL-3.0-or-later
// What the estimators need to know of each modulation.
#pragma once

#include "kernel/check.h"

namespace gr::cfosync::kernel
{

struct Modulation {
    int power = 0;       // that removes the data; 0 for FSK
    bool timed = false;  // the power is taken of one sample a symbol
    bool paired = false; // it leaves two lines a symbol rate apart, and none between
    double edge = 0.5;   // where the spectrum has fallen by half, in symbol rates
    int levels = 0;      // of FSK's frequency, or of each of QAM's axes
    bool staggered = false;

    bool is_msk() const { return paired && !timed; }
};

inline Modulation modulation_named(const std::string& name)
{
    return choose<Modulation>("modulation", name,
                              {{"bpsk", {2}},
                               {"qpsk", {4, true}},
                               {"oqpsk", {4, false, false, 0.5, 0, true}},
                               {"pi4dqpsk", {4, true, true}},
                               {"8psk", {8, true}},
                               {"16qam", {4, true, false, 0.5, 4}},
                               {"msk", {2, false, true, 0.28}},
                               {"2fsk", {0, false, false, 0, 2}},
                               {"4fsk", {0, false, false, 0, 4}}});
}

// A carrier at the middle of the baseband that was measured, in symbol rates.
struct Carrier {
    double frequency, variance;
    double snr; // Es/N0
    const char* doubt = nullptr;
    double drift = 0, drift_variance = HUGE_VAL; // in one symbol
};

constexpr double most_rate_error = 0.013; // of the symbol rate that is given

} // namespace gr::cfosync::kernel
