#pragma once

#include "stream/record.h"

#include <gnuradio/basic_block.h>

#include <mutex>

namespace gr::cfosync
{

// GNU Radio queues messages without limit, also for a block that has ended. A block's post() comes
// here instead, in the sender's thread.
class BoundedInbox
{
public:
    void post(gr::basic_block& block, const gr::logger_ptr& logger, const pmt::pmt_t& port,
              const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        if (block.nmsgs(port) >= most_waiting) {
            block.delete_head_nowait(port);
            d_warn(logger,
                   "dropping the oldest of too many messages on " + pmt::write_string(port));
        }
        block._post(port, message);
    }

private:
    static constexpr std::size_t most_waiting = 1 << 14; // some 30 MB of records

    std::mutex d_mutex;
    WarnOnce d_warn;
};

} // namespace gr::cfosync
