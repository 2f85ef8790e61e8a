// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include "kernel/core/network.h"

// A batch call runs the model in its own thread, and gets its exceptions.
enum class Caller { batch, block };

// A kernel's view of a Python model: an object with `cfo_range`, `reads` (the name of a
// Network::Input) and `infer(rows)`, which returns the means and the deviations. A row of samples
// gives `outputs` of each. Nothing for None.
std::optional<gr::cfosync::kernel::Network>
wrap_network(const py::object& model, py::ssize_t outputs, Caller caller = Caller::batch);
