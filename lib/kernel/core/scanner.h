// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <deque>
#include <vector>

namespace gr::cfosync::kernel
{

// An estimator that runs along a stream. It keeps the recent samples under their absolute
// indices, so what it finds cannot depend on the pieces in which they came.
//
// The stream is a series of unbroken segments: restart(), any number of push(), finish().
class Scanner
{
public:
    // How far scan() reads before the settled point, and how far past it it must see to move on.
    struct Reach {
        Index behind, ahead;
    };

    Scanner(int channels, Reach reach);
    virtual ~Scanner() = default;

    void restart(Index first);

    // Drops what it has learnt of the radios, which restart() keeps.
    virtual void forget() {}

    // How many samples push() takes now, if those from `keep_from` on are to stay readable.
    Index make_room(Index keep_from);

    // Appends samples `skip` to `skip + count` of each channel.
    void push(const cfloat* const* channels, Index skip, Index count);
    void push_interleaved(const cfloat* samples, Index count);

    // Settles the whole segment, as if zeros followed it.
    void finish();

    // Whether other threads still work on what was pushed. finish() leaves them nothing.
    virtual bool is_behind() const { return false; }
    virtual void catch_up_a_step() {}

    // All estimates for a recording whose channels lie one after the other.
    std::deque<Estimate> scan_recording(const cfloat* samples, Index length);

    int channels() const { return d_channels; }
    Index look_ahead() const { return d_reach.ahead; }
    virtual Index shortest_segment() const { return d_reach.ahead; } // that gives an estimate
    Index first() const { return d_first; }
    Index end() const { return d_end; }
    bool finished() const { return d_finished; }

    // No later estimate will have an offset below this.
    Index settled() const { return d_settled; }

    // In order of offset. The caller removes them.
    std::deque<Estimate>& found() { return d_found; }

    const cfloat* at(int channel, Index index) const
    {
        return d_samples.data() + channel * d_stride + (index - d_origin);
    }

    ChannelView view(Index index) const { return {at(0, index), d_stride, d_channels}; }

protected:
    virtual void begin_segment() = 0;

    // Looks at the samples before `readable`, adds to found() and returns the settled point.
    virtual Index scan(Index readable) = 0;

private:
    void advance(Index count);
    cfloat* writable(int channel, Index index) { return const_cast<cfloat*>(at(channel, index)); }

    const int d_channels;
    const Reach d_reach;
    const Index d_capacity, d_stride;
    std::vector<cfloat> d_samples;
    std::deque<Estimate> d_found;
    Index d_origin = 0, d_first = 0, d_end = 0, d_settled = 0;
    bool d_finished = false;
};

} // namespace gr::cfosync::kernel
