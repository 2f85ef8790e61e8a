// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/workers.h"

#include "kernel/check.h"

namespace gr::cfosync::kernel
{

Workers::Workers(int threads)
{
    in_range("threads", threads, 1, 256);
    try {
        for (int worker = 1; worker < threads; ++worker)
            d_threads.emplace_back(&Workers::serve, this, worker);
    } catch (...) {
        dismiss();
        throw;
    }
}

void Workers::dismiss()
{
    {
        const std::lock_guard lock(d_mutex);
        d_dismissed = true;
    }
    d_wanted.notify_all();
    for (auto& thread : d_threads)
        thread.join();
}

void Workers::run(Index items, const Task& task)
{
    if (d_threads.empty() || items < 2) {
        for (Index item = 0; item < items; ++item)
            task(0, item);
        return;
    }
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_items = items;
    d_next = 0;
    lock.unlock();
    d_wanted.notify_all();
    take_items(0);
    // A thread that wakes too late to find an item is not waited for.
    lock.lock();
    d_done.wait(lock, [&] { return d_busy == 0; });
    d_task = nullptr;
    if (d_error)
        std::rethrow_exception(std::exchange(d_error, nullptr));
}

void Workers::serve(int worker)
{
    for (std::unique_lock lock(d_mutex);;) {
        d_wanted.wait(lock, [&] { return d_dismissed || (d_task && d_next < d_items); });
        if (d_dismissed)
            return;
        ++d_busy;
        lock.unlock();
        take_items(worker);
        lock.lock();
        if (--d_busy == 0)
            d_done.notify_one();
    }
}

void Workers::take_items(int worker)
{
    try {
        for (Index item; (item = d_next++) < d_items;)
            (*d_task)(worker, item);
    } catch (...) {
        d_next = d_items;
        const std::lock_guard lock(d_mutex);
        d_error = std::current_exception();
    }
}

} // namespace gr::cfosync::kernel
