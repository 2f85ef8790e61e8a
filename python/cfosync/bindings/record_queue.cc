// SPDX-License-Identifier: GPL-3.0-or-later
// Hands records to Python in batches: a call into Python for each would cost more than finding it.
#include "bindings.h"

#include "stream/record.h"

#include <condition_variable>
#include <mutex>

using namespace gr::cfosync;

namespace
{

// Enough to hide the cost of a wake-up, and few enough to be still in the cache.
constexpr std::size_t batch = 128, most_waiting = 4 * batch;
constexpr std::chrono::milliseconds longest_delay(20); // too short for a reader to notice

// Senders wait while it is full, so a slow reader holds up the stream and memory stays flat.
// Somebody must keep taking until they have ended, and they must not hold the GIL.
class record_queue : public gr::block
{
public:
    record_queue()
        : gr::block("record_queue", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0))
    {
        message_port_register_in(keys().estimates);
    }

    // In the sender's thread.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port != keys().estimates)
            return _post(port, message);
        std::unique_lock lock(d_mutex);
        d_emptied.wait(lock, [&] { return d_waiting.size() < most_waiting || d_closed; });
        d_waiting.push_back(std::move(message));
        if (d_waiting.size() == 1 || d_waiting.size() == batch)
            d_filled.notify_all();
    }

    // Until a batch is due. False once it is closed.
    bool wait()
    {
        std::unique_lock lock(d_mutex);
        d_filled.wait(lock, [&] { return !d_waiting.empty() || d_closed; });
        d_filled.wait_for(lock, longest_delay,
                          [&] { return d_waiting.size() >= batch || d_closed; });
        return !d_closed;
    }

    std::vector<pmt::pmt_t> take()
    {
        const std::lock_guard lock(d_mutex);
        d_emptied.notify_all();
        return std::exchange(d_waiting, {});
    }

    void close()
    {
        const std::lock_guard lock(d_mutex);
        d_closed = true;
        d_filled.notify_all();
        d_emptied.notify_all();
    }

private:
    std::mutex d_mutex;
    std::condition_variable d_filled, d_emptied;
    std::vector<pmt::pmt_t> d_waiting;
    bool d_closed = false;
};

} // namespace

void bind_record_queue(py::module_& module)
{
    bind_block<record_queue>(module, "record_queue", "Records, for Python to take in batches.")
        .def(py::init([] { return gnuradio::make_block_sptr<record_queue>(); }))
        .def("wait", &record_queue::wait, Unlocked())
        .def("take", &record_queue::take)
        .def("close", &record_queue::close);
}
