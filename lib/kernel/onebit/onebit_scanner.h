// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/window_scanner.h"
#include "kernel/core/workers.h"
#include "kernel/onebit/onebit.h"

namespace gr::cfosync::kernel
{

// Pilots at given places in a stream. It gathers them, because a network is far quicker on many at
// once, and pools each user's signs of wrong timing, which one pilot may show only faintly.
class OneBitScanner : public WindowScanner
{
public:
    OneBitScanner(const ArraySettings& settings, Index period, Index start, int threads);

    void set_limits(const GivenLimits& limits);

    // The first user whose records were withheld for its timing.
    std::optional<int> mistimed_user() const { return d_mistimed_user; }

private:
    // Page's cumulative sum, with hysteresis.
    struct Mistiming {
        double sum = 0;
        bool is_plain = false;

        void add(double evidence);
    };

    void begin_segment() override;
    void measure(Index start) override;
    void flush() override;

    Workers d_workers;
    std::deque<OneBit> d_estimators; // one for each batch in hand
    std::vector<TimedGuess> d_guesses;
    std::vector<cfloat> d_pilots;
    std::vector<Index> d_offsets;
    std::array<Mistiming, max_users> d_mistiming;
    std::optional<int> d_mistimed_user;
};

} // namespace gr::cfosync::kernel
