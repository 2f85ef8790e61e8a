// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::cfosync::kernel
{

// Shares independent jobs out among a fixed number of threads, of which the caller is the first.
class Workers
{
public:
    explicit Workers(int threads);
    ~Workers() { dismiss(); }

    int size() const { return int(d_threads.size()) + 1; }

    // Queues a job. Only wait() makes sure that it is done.
    std::future<void> start(std::function<void(int worker)> job);

    // Does queued jobs until that one is done.
    void wait(const std::future<void>& job);

    static bool is_done(const std::future<void>& job)
    {
        return job.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    }

    // Returns when all items are done. If one throws, no more are begun, and the error comes here.
    void run(Index items, const std::function<void(int worker, Index item)>& task);

private:
    void serve(int worker);
    void do_first_job(int worker, std::unique_lock<std::mutex>& lock);
    void dismiss();

    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_wanted;
    std::deque<std::packaged_task<void(int)>> d_queue;
    bool d_dismissed = false;
};

} // namespace gr::cfosync::kernel
