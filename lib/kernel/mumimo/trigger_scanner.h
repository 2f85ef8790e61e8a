// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/bursts/schmidl_cox.h"
#include "kernel/multiuser/orders.h"
#include "kernel/multiuser/sounding.h"

namespace gr::cfosync::kernel
{

// A user's ear for the access point: it finds the triggers, reads their orders, and measures the
// channel on their soundings.
class TriggerScanner : public SchmidlCox
{
public:
    struct Trigger {
        Estimate estimate;
        std::optional<Orders> orders;
        Bytes feedback;              // empty without a sounding
        const char* fault = nullptr; // why a sounding gave none
    };

    // `sounded_antennas` may be 0.
    TriggerScanner(int fft_len, int cp_len, int sounded_antennas, int feedback_bytes);

    // The caller removes these.
    std::deque<Trigger>& triggers() { return d_triggers; }

private:
    void begin_segment() override;
    void report(const Estimate& burst) override;
    Index scan(Index readable) override;
    Trigger read(const Estimate& burst);
    void transform(Index start, Index symbols, double cfo);

    const Index d_size, d_symbol, d_feedback_bytes;
    OrderCode d_orders;
    std::optional<Sounding> d_sounding;
    Fft d_fft;
    std::vector<cfloat> d_spectra;
    std::deque<Estimate> d_begun;
    std::deque<Trigger> d_triggers;
};

} // namespace gr::cfosync::kernel
