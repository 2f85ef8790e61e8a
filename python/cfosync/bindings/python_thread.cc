// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_thread.h"

#include <gnuradio/thread/thread.h>

#include <atomic>
#include <condition_variable>
#include <shared_mutex>
#include <thread>

namespace
{

// Held, shared, by whoever is in Python. Never destroyed: threads outlive the statics.
std::shared_mutex& in_python = *new std::shared_mutex;
std::atomic<bool> exiting = false;

constexpr std::chrono::milliseconds stop_poll(20);

bool with_gil(const std::function<void()>& action)
{
    if (exiting)
        return false;
    const std::shared_lock inside(in_python);
    if (exiting)
        return false;
    const py::gil_scoped_acquire locked;
    try {
        action();
        return true;
    } catch (py::error_already_set& error) {
        error.discard_as_unraisable("a cfosync block");
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_RuntimeError, error.what());
        PyErr_WriteUnraisable(nullptr);
    }
    return false;
}

} // namespace

struct PythonThread::Shared {
    py::handle object; // owned
    std::mutex mutex;
    std::condition_variable changed;
    Job job; // until it is done
    bool succeeded = false, abandoned = false;

    void serve()
    {
        for (std::unique_lock lock(mutex);; changed.notify_all()) {
            changed.wait(lock, [&] { return job || abandoned; });
            if (!job)
                break;
            lock.unlock();
            const bool done = with_gil([&] { job(object); });
            lock.lock();
            succeeded = done;
            job = nullptr;
        }
        with_gil([&] { object.dec_ref(); });
    }
};

PythonThread::PythonThread(py::object object) : d_shared(std::make_shared<Shared>())
{
    d_shared->object = object.release();
    std::thread(&Shared::serve, d_shared).detach();
}

PythonThread::~PythonThread()
{
    const std::unique_lock lock(d_shared->mutex);
    d_shared->abandoned = true;
    d_shared->changed.notify_all();
}

bool PythonThread::call(Job job)
{
    std::unique_lock lock(d_shared->mutex);
    // It only looks for a stop: an exception would leave the caller's kernel half updated.
    const auto became_idle = [&] {
        while (!d_shared->changed.wait_for(lock, stop_poll, [&] { return !d_shared->job; }))
            if (boost::this_thread::interruption_requested())
                return false;
        return true;
    };
    if (!became_idle())
        return false;
    d_shared->job = std::move(job);
    d_shared->changed.notify_all();
    return became_idle() && d_shared->succeeded;
}

void PythonThread::close_all()
{
    exiting = true;
    const py::gil_scoped_release unlocked;
    const std::lock_guard all_have_left(in_python);
}
