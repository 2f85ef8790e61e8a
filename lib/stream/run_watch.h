// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <utility>

namespace gr::cfosync
{

// Tells a new run from a live edit. Both call start() and count items from zero again, but a live
// edit keeps the block's detail.
class RunWatch
{
public:
    enum class Start { new_run, live_edit };

    Start note_start(const gr::block& block)
    {
        const auto former = std::exchange(d_detail, block.detail()).lock();
        return former == block.detail() ? Start::live_edit : Start::new_run;
    }

private:
    std::weak_ptr<gr::block_detail> d_detail;
};

} // namespace gr::cfosync
