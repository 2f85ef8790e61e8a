// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "network.h"

#include "kernel/onebit/settings.h"

// `pilots` is (users, length), and `model` None unless the method is "resr".
inline gr::cfosync::kernel::ArraySettings
array_settings(const Array<gr::cfosync::kernel::cdouble>& pilots, int antennas,
               const std::string& method, const py::object& model, Caller caller = Caller::batch)
{
    const int users = int(pilots.shape(0)), length = int(pilots.shape(1));
    return {{users, length, flat(pilots)}, antennas, method, wrap_network(model, users, caller)};
}
