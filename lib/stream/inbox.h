// SPDX-License-Identifier: GPL-3.0-or-later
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
        // nmsgs() takes no lock, so while the block pops it may say anything. A true count never
        // gets far past the limit.
        if (const auto count = block.nmsgs(port);
            count >= most_waiting && count < most_waiting + overshoot) {
            block.delete_head_nowait(port);
            d_warn(logger,
                   "dropping the oldest of too many messages on " + pmt::write_string(port));
        }
        block._post(port, message);
    }

private:
    static constexpr std::size_t most_waiting = 1 << 14; // some 30 MB of records
    static constexpr std::size_t overshoot = 64;

    std::mutex d_mutex;
    WarnOnce d_warn;
};

} // namespace gr::cfosync
