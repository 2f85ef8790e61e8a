// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/inbox.h"

#include <gnuradio/sync_block.h>

#include <functional>

namespace gr::cfosync
{

// A source of bursts, tagged for a radio's sink. Messages may set them off.
class BurstSource : virtual public gr::sync_block
{
public:
    bool start() override;
    int work(int space, gr_vector_const_void_star&, gr_vector_void_star& outputs) override;

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        d_inbox.post(*this, d_logger, port, message);
    }

    // GNU Radio tells a block nothing of its incoming connections, but asks this when it makes one.
    bool has_msg_port(pmt::pmt_t port) override;

protected:
    struct Burst {
        std::vector<gr_complex> samples; // (length, vlen)
        std::optional<RadioTime> time;
    };

    explicit BurstSource(int vlen = 1);

    static gr::io_signature::sptr no_inputs() { return gr::io_signature::make(0, 0, 0); }
    static gr::io_signature::sptr output(int vlen = 1)
    {
        return gr::io_signature::make(1, 1, vlen * sizeof(gr_complex));
    }

    // Adds a message input. What waits on the inputs added before it is always taken first, so a
    // message finds those that were sent ahead of it. The block ends when the senders to all its
    // `feeding` inputs have.
    void listen(const pmt::pmt_t& port, std::function<void(const pmt::pmt_t&)> take,
                bool feeding = true);
    bool is_connected(const pmt::pmt_t& port) const;

    // False if there is nothing to send now.
    virtual bool make_burst(Burst& burst) = 0;

private:
    struct Input {
        pmt::pmt_t port;
        std::function<void(const pmt::pmt_t&)> take;
        bool feeding, connected = false;
    };

    void take_waiting(std::size_t inputs);
    void count_ended_sender(const pmt::pmt_t& message);

    const int d_vlen;
    BoundedInbox d_inbox;
    std::vector<Input> d_inputs;
    Burst d_burst;
    Index d_sent = 0, d_length = 0; // items of that burst
    int d_ended_senders = 0;
};

} // namespace gr::cfosync
