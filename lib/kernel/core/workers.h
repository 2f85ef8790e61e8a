// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::cfosync::kernel
{

// Shares independent items out among a fixed number of threads, of which the caller is the first.
class Workers
{
public:
    using Task = std::function<void(int worker, Index item)>;

    explicit Workers(int threads);
    ~Workers() { dismiss(); }

    int size() const { return int(d_threads.size()) + 1; }

    // Returns when all items are done, or throws what one of them threw.
    void run(Index items, const Task& task);

private:
    void serve(int worker);
    void take_items(int worker);
    void dismiss();

    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_wanted, d_done;
    const Task* d_task = nullptr; // while there may be items left
    Index d_items = 0;
    std::atomic<Index> d_next = 0;
    int d_busy = 0;
    bool d_dismissed = false;
    std::exception_ptr d_error;
};

} // namespace gr::cfosync::kernel
