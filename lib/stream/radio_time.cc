// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/radio_time.h"

#include "stream/record.h"

#include <cmath>

namespace gr::cfosync
{

std::optional<RadioTime> RadioTime::from_pmt(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return std::nullopt;
    const auto seconds = pmt::tuple_ref(value, 0);
    const auto whole = finite_number(seconds), fraction = finite_number(pmt::tuple_ref(value, 1));
    if (!whole || !fraction || pmt::is_real(seconds) || *whole < 0 || std::abs(*fraction) > 1e9)
        return std::nullopt;
    return RadioTime{pmt::to_uint64(seconds), *fraction};
}

pmt::pmt_t RadioTime::to_pmt() const
{
    return pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
}

std::optional<RadioTime> RadioTime::after(long double delay) const
{
    const long double later = fraction + delay, whole = std::floor(later);
    if (!(std::abs(whole) < 1e18L) || whole + seconds < 0)
        return std::nullopt;
    return RadioTime{seconds + std::uint64_t(std::int64_t(whole)),
                     std::min(double(later - whole), 1 - 0x1p-53)};
}

} // namespace gr::cfosync
