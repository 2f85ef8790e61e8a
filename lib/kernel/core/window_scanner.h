// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/scanner.h"

#include <utility>

namespace gr::cfosync::kernel
{

// Cuts a stream into windows of one length: every `hop` samples after `lead`, or with a hop of 0
// wherever trigger() says. Each is measured as soon as it is whole.
class WindowScanner : public Scanner
{
public:
    WindowScanner(int channels, Index length, Index hop, Index lead = 0)
        : Scanner(channels, {0, length}), d_length(length), d_hop(hop), d_lead(lead)
    {
    }

    // Call in order of `start`, before that sample is pushed.
    void trigger(Index start)
    {
        if (d_starts.empty() || start > d_starts.back())
            d_starts.push_back(start);
    }

    // Just after restart(): go on with the grid of the segment before, since which `lost` samples
    // are missing.
    void keep_grid(Index lost)
    {
        d_grid = d_former_grid - lost;
        if (d_hop)
            d_starts.front() = d_grid + round_up(std::max<Index>(first() - d_grid, 0), d_hop);
    }

protected:
    virtual void measure(Index start) = 0;

    // For estimators that gather windows and work on many at once: the last chance to report.
    virtual void flush() {}

    void begin_segment() override
    {
        d_starts.clear();
        d_former_grid = std::exchange(d_grid, first() + d_lead);
        if (d_hop)
            d_starts.push_back(d_grid);
    }

private:
    Index scan(Index) override
    {
        while (!d_starts.empty() && d_starts.front() + d_length <= end()) {
            measure(d_starts.front());
            if (d_hop)
                d_starts.front() += d_hop;
            else
                d_starts.pop_front();
        }
        flush();
        return d_starts.empty() ? end() : d_starts.front();
    }

    const Index d_length, d_hop, d_lead;
    Index d_grid = 0, d_former_grid = 0; // where some window starts
    std::deque<Index> d_starts;
};

} // namespace gr::cfosync::kernel
