// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/burst_source.h"

#include <algorithm>

namespace gr::cfosync
{

BurstSource::BurstSource(int vlen) : d_vlen(vlen)
{
    set_msg_handler(pmt::intern("system"),
                    [this](const pmt::pmt_t& message) { count_ended_sender(message); });
}

bool BurstSource::start()
{
    const gr::thread::scoped_lock lock(d_setlock);
    d_ended_senders = 0;
    d_sent = d_length; // the rest of a broken burst is no use
    return true;
}

// Left alone, the scheduler would end the block with the first of its senders: a finite file of
// PDUs would then never see its triggers.
void BurstSource::count_ended_sender(const pmt::pmt_t& message)
{
    const auto feeds = [](const Input& input) { return input.feeding && input.connected; };
    if (++d_ended_senders >= std::count_if(d_inputs.begin(), d_inputs.end(), feeds))
        system_handler(message);
}

void BurstSource::listen(const pmt::pmt_t& port, std::function<void(const pmt::pmt_t&)> take,
                         bool feeding)
{
    message_port_register_in(port);
    set_msg_handler(port, [this, place = d_inputs.size()](const pmt::pmt_t& message) {
        const gr::thread::scoped_lock lock(d_setlock);
        take_waiting(place);
        d_inputs[place].take(message);
    });
    d_inputs.push_back({port, std::move(take), feeding});
}

bool BurstSource::has_msg_port(pmt::pmt_t port)
{
    for (Input& input : d_inputs)
        input.connected |= input.port == port;
    return gr::sync_block::has_msg_port(port);
}

bool BurstSource::is_connected(const pmt::pmt_t& port) const
{
    return std::any_of(d_inputs.begin(), d_inputs.end(),
                       [&](const Input& input) { return input.port == port && input.connected; });
}

void BurstSource::take_waiting(std::size_t inputs)
{
    for (std::size_t k = 0; k < inputs; ++k)
        while (const auto message = delete_head_nowait(d_inputs[k].port))
            d_inputs[k].take(message);
}

int BurstSource::work(int space, gr_vector_const_void_star&, gr_vector_void_star& outputs)
{
    const gr::thread::scoped_lock lock(d_setlock);
    // A sender's "done" can overtake its last messages, which are on another queue.
    take_waiting(d_inputs.size());
    if (d_sent == d_length) {
        if (!make_burst(d_burst))
            return 0;
        d_sent = 0;
        d_length = d_burst.samples.size() / d_vlen;
        add_item_tag(0, nitems_written(0), keys().tx_sob, pmt::PMT_T);
        if (d_burst.time)
            add_item_tag(0, nitems_written(0), keys().tx_time, d_burst.time->to_pmt());
    }
    const Index count = std::min<Index>(space, d_length - d_sent);
    std::copy_n(&d_burst.samples[d_sent * d_vlen], count * d_vlen,
                static_cast<gr_complex*>(outputs[0]));
    if ((d_sent += count) == d_length)
        add_item_tag(0, nitems_written(0) + count - 1, keys().tx_eob, pmt::PMT_T);
    return int(count);
}

} // namespace gr::cfosync
