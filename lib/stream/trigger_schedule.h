// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/orders.h"
#include "stream/record.h"

namespace gr::cfosync
{

// An access point's timetable: when its bursts go, and how early each user must answer. It learns
// both from the messages of `mumimo_receiver`'s port `timing`.
class TriggerSchedule
{
public:
    struct Settings {
        double period, samp_rate, start_time, reply_delay, lead_time;
        Index symbol_length;
    };

    struct Slot {
        RadioTime time;
        std::optional<kernel::Orders> orders; // if it is the trigger's
    };

    // `slots` are the starts of a period's bursts, in samples. The first is the trigger's, at 0.
    TriggerSchedule(const Settings& settings, std::vector<Index> slots);

    void restart();
    void take_timing(const Record& message);

    // Nothing while the next slot is more than `lead_time` away.
    std::optional<Slot> next();

    // Of the last trigger with that number.
    std::optional<RadioTime> time_of(std::uint8_t number) const;

private:
    struct Sent {
        Index round = -1;
        kernel::Orders orders;
    };

    long double start_of(Index slot) const; // in seconds from the first trigger
    void take_arrival(int user, long double time);
    kernel::Orders orders_for(Index round);

    const Settings d_settings;
    const RadioTime d_first;
    const std::vector<Index> d_slots;
    Index d_next = 0; // counts the slots of all periods
    std::optional<long double> d_now;
    std::array<std::optional<double>, kernel::max_users> d_delays; // in samples, with no advance
    std::array<Sent, 256> d_sent;                                  // by number
};

} // namespace gr::cfosync
