#pragma once

#include "kernel/scanner.h"

namespace gr::cfosync::kernel
{

// Cuts a stream into windows of one length: every `hop` samples, or with a hop of 0 wherever
// trigger() says. Each is measured as soon as it is whole.
class WindowScanner : public Scanner
{
public:
    WindowScanner(int channels, Index length, Index hop)
        : Scanner(channels, {0, length}), d_length(length), d_hop(hop)
    {
    }

    // Call in order of `start`, before that sample is pushed.
    void trigger(Index start)
    {
        if (d_starts.empty() || start > d_starts.back())
            d_starts.push_back(start);
    }

protected:
    virtual void measure(Index start) = 0;

private:
    void begin_segment() override
    {
        d_starts.clear();
        if (d_hop)
            d_starts.push_back(first());
    }

    Index scan(Index) override
    {
        while (!d_starts.empty() && d_starts.front() + d_length <= end()) {
            measure(d_starts.front());
            if (d_hop)
                d_starts.front() += d_hop;
            else
                d_starts.pop_front();
        }
        return d_starts.empty() ? end() : d_starts.front();
    }

    const Index d_length, d_hop;
    std::deque<Index> d_starts;
};

} // namespace gr::cfosync::kernel
