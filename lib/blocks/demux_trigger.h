// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <optional>

namespace gr::cfosync
{

// Places the triggers of the stock header_payload_demux, relative to each burst's start.
class DemuxTrigger
{
public:
    using Index = kernel::Index;

    DemuxTrigger(Index fft_len, Index cp_len) : d_symbol(fft_len + cp_len), d_cp_len(cp_len) {}

    // The demultiplexer swallows a trigger that comes while it still reads the frame before. So one
    // that is slightly early on that frame's symbol grid waits for the grid.
    Index place(Index wanted, Index earliest)
    {
        if (wanted < earliest) {
            d_grid_lag = earliest - wanted;
            return *(d_last = earliest);
        }
        const Index since = wanted - d_last.value_or(wanted);
        const Index early = kernel::round_up(since, d_symbol) - since;
        if (early <= d_cp_len / 4 + d_grid_lag)
            return *(d_last = wanted + early);
        d_grid_lag = 0;
        return *(d_last = wanted);
    }

    void forget_last()
    {
        d_last.reset();
        d_grid_lag = 0;
    }

private:
    const Index d_symbol, d_cp_len;
    std::optional<Index> d_last;
    Index d_grid_lag = 0; // of a grid that began at the stream's first sample
};

} // namespace gr::cfosync
