// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <functional>

// A thread that calls into Python on behalf of a block.
//
// A block's own thread must not wait for the GIL. Dropping a running flowgraph joins that thread
// with the GIL held, and at exit Python ends any thread that asks for it, which aborts.
class PythonThread
{
public:
    // It runs with the GIL, and may outlive the call: it must own what it uses.
    using Job = std::function<void(py::handle object)>;

    explicit PythonThread(py::object object);
    ~PythonThread();

    // False if the job raised, Python is exiting, or the flowgraph was stopped meanwhile.
    bool call(Job job);

    // For atexit: lets running jobs end, and refuses all further ones.
    static void close_all();

private:
    struct Shared;

    const std::shared_ptr<Shared> d_shared;
};
