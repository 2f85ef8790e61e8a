// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels behind the batch calls. Python has checked and flattened the shapes.
#pragma once

#include "bindings.h"

using Results = std::vector<std::optional<gr::cfosync::kernel::Estimate>>;

// One array per field and per key of `extras`. An absent result is not `valid`: it has an offset
// of 0 that could be anything, and NaN elsewhere.
py::dict columns(const Results& results, std::initializer_list<const char*> extras = {});
py::dict columns(const std::vector<gr::cfosync::kernel::Guess>& guesses);

void bind_blind(py::module_& module);
void bind_bursts(py::module_& module);
void bind_mumimo(py::module_& module);
void bind_onebit(py::module_& module);
void bind_tone(py::module_& module);
