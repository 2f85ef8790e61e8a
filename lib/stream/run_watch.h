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
    bool is_new_run(const gr::block& block)
    {
        return std::exchange(d_detail, block.detail()).lock() != block.detail();
    }

private:
    std::weak_ptr<gr::block_detail> d_detail;
};

} // namespace gr::cfosync
