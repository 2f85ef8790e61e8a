// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/workers.h"

#include "kernel/check.h"

#include <atomic>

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

std::future<void> Workers::start(std::function<void(int)> job)
{
    std::unique_lock lock(d_mutex);
    auto done = d_queue.emplace_back(std::move(job)).get_future();
    lock.unlock();
    d_wanted.notify_one();
    return done;
}

void Workers::wait(const std::future<void>& job)
{
    for (std::unique_lock lock(d_mutex); !d_queue.empty() && !is_done(job);)
        do_first_job(0, lock);
    job.wait();
}

void Workers::run(Index items, const std::function<void(int, Index)>& task)
{
    std::atomic<Index> next = 0;
    const auto take_items = [&](int worker) {
        try {
            for (Index item; (item = next++) < items;)
                task(worker, item);
        } catch (...) {
            next = items;
            throw;
        }
    };
    if (size() == 1 || items < 2)
        return take_items(0);
    std::vector<std::future<void>> shares(size());
    for (auto& share : shares)
        share = start(take_items);
    for (auto& share : shares)
        wait(share);
    for (auto& share : shares)
        share.get();
}

void Workers::serve(int worker)
{
    for (std::unique_lock lock(d_mutex);; do_first_job(worker, lock)) {
        d_wanted.wait(lock, [&] { return d_dismissed || !d_queue.empty(); });
        if (d_dismissed)
            return;
    }
}

void Workers::do_first_job(int worker, std::unique_lock<std::mutex>& lock)
{
    auto job = std::move(d_queue.front());
    d_queue.pop_front();
    lock.unlock();
    job(worker);
    lock.lock();
}

} // namespace gr::cfosync::kernel
