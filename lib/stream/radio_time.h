// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <optional>

namespace gr::cfosync
{

// A radio's clock, as rx_time and tx_time hold it.
struct RadioTime {
    std::uint64_t seconds;
    double fraction;

    static std::optional<RadioTime> from_pmt(const pmt::pmt_t& value);
    pmt::pmt_t to_pmt() const;

    // Nothing if that is before zero, or too late to hold.
    std::optional<RadioTime> after(long double delay) const;

    double seconds_since(RadioTime earlier) const
    {
        return double(std::int64_t(seconds - earlier.seconds)) + fraction - earlier.fraction;
    }
};

} // namespace gr::cfosync
