// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/record.h"

namespace gr::cfosync
{

// For blocks that read several keys: walking a PMT list costs far more than searching its fields.
inline pmt::pmt_t field(const Fields& fields, const pmt::pmt_t& wanted)
{
    for (const auto& [key, value] : fields)
        if (key == wanted)
            return value;
    return pmt::PMT_NIL;
}

} // namespace gr::cfosync
