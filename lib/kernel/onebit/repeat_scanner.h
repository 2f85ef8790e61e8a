// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/search_scanner.h"

namespace gr::cfosync::kernel
{

// Users that send their pilots over and over, each from its own start. Every window of so many
// repeats gives a record for each user that is there.
class RepeatScanner : public SearchScanner
{
public:
    static constexpr int default_repeats = 8;

    // The first window starts after `lead` samples.
    RepeatScanner(const ArraySettings& settings, Index repeats, Index lead = 0);

    // The repeats that divide a recording into the fewest windows in which no clock drifts far.
    static Index repeats_for(Index length, Index pilot_len);

    void set_limits(const GivenLimits& limits) override;

private:
    void begin_segment() override;
    Index scan(Index readable) override;
    DelayedGuesses combine(const std::vector<Window>& windows) const override;

    TimingSearch d_search;
    const Index d_lead;
    Index d_next = 0;
};

} // namespace gr::cfosync::kernel
