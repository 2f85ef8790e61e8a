#include "stream/radio_state.h"

#include "kernel/check.h"
#include "stream/record.h"

namespace gr::cfosync
{
namespace
{

double seconds_between(RadioState::Time early, RadioState::Time late)
{
    return double(std::int64_t(late.seconds - early.seconds)) + late.fraction - early.fraction;
}

} // namespace

RadioState::RadioState(double samp_rate, double center_freq)
    : d_samp_rate(kernel::positive("samp_rate", samp_rate)),
      d_center_freq(kernel::in_range("center_freq", center_freq, 0, 1e18))
{
}

bool RadioState::concerns(const gr::tag_t& tag)
{
    return tag.key == keys().rx_time || tag.key == keys().rx_rate || tag.key == keys().rx_freq;
}

RadioState::Change RadioState::apply(const gr::tag_t& tag)
{
    const Index sample = tag.offset;
    if (tag.key == keys().rx_time)
        return set_time(tag.value, sample);

    const bool is_rate = tag.key == keys().rx_rate;
    const auto value = finite_number(tag.value);
    if (!value || (is_rate && *value <= 0))
        return Change::malformed;
    double& setting = is_rate ? d_samp_rate : d_center_freq;
    if (*value == setting)
        return Change::none;
    d_time = time_at(sample);
    d_timed_sample = sample;
    setting = *value;
    return Change::retune;
}

RadioState::Change RadioState::set_time(const pmt::pmt_t& value, Index sample)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return Change::malformed;
    const auto seconds = pmt::tuple_ref(value, 0);
    const auto whole = finite_number(seconds), fraction = finite_number(pmt::tuple_ref(value, 1));
    if (!whole || !fraction || pmt::is_real(seconds) || *whole < 0 || std::abs(*fraction) > 1e9)
        return Change::malformed;

    const auto expected = time_at(sample);
    d_time = {pmt::to_uint64(seconds), *fraction};
    d_timed_sample = sample;
    if (!expected)
        return Change::gap;
    // Some sources repeat the time at intervals. That is no gap.
    const double jump = seconds_between(*expected, *d_time);
    return std::abs(jump) * d_samp_rate < 0.5 ? Change::none : Change::gap;
}

std::optional<Index> RadioState::samples_lost_since(const RadioState& before, Index sample) const
{
    const auto expected = before.time_at(sample), actual = time_at(sample);
    if (d_samp_rate != before.d_samp_rate || expected.has_value() != actual.has_value())
        return std::nullopt;
    const double lost = actual ? std::round(seconds_between(*expected, *actual) * d_samp_rate) : 0;
    return lost >= 0 && lost < std::min(d_samp_rate, 1e12) ? std::optional(Index(lost))
                                                           : std::nullopt;
}

std::optional<RadioState::Time> RadioState::time_at(Index sample) const
{
    if (!d_time)
        return std::nullopt;
    const long double later =
        d_time->fraction + static_cast<long double>(sample - d_timed_sample) / d_samp_rate;
    const long double whole = std::floor(later);
    if (!(std::abs(whole) < 1e18L) || whole + d_time->seconds < 0)
        return std::nullopt;
    return Time{d_time->seconds + std::uint64_t(std::int64_t(whole)),
                std::min(double(later - whole), 1 - 0x1p-53)};
}

} // namespace gr::cfosync
