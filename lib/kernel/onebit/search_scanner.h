// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/scanner.h"
#include "kernel/onebit/timing_search.h"

namespace gr::cfosync::kernel
{

// What the two scanners that find the timing share. Each record has the extra `delay`: the samples
// from its offset to the user's pilot.
class SearchScanner : public Scanner
{
public:
    struct Window {
        Index offset;
        DelayedGuesses users; // with their delays from `offset`
    };

    virtual void set_limits(const GivenLimits& limits) = 0;

    // One answer for a whole recording, with the delays from its first sample.
    DelayedGuesses search_recording(const cfloat* samples, Index length);

protected:
    SearchScanner(const ArraySettings& settings, Reach reach);

    void publish(const Window& window);
    virtual DelayedGuesses combine(const std::vector<Window>& windows) const = 0;

    const ArraySettings d_settings;
    CfoLimits d_limits;

private:
    std::optional<std::vector<Window>> d_kept; // only within search_recording()
};

} // namespace gr::cfosync::kernel
