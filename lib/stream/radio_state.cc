#include "stream/radio_state.h"

#include "kernel/check.h"
#include "stream/record.h"

namespace gr::cfosync
{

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
    const auto time = RadioTime::from_pmt(value);
    if (!time)
        return Change::malformed;

    const auto expected = time_at(sample);
    d_time = time;
    d_timed_sample = sample;
    if (!expected)
        return Change::gap;
    // Some sources repeat the time at intervals. That is no gap.
    const double jump = time->seconds_since(*expected);
    return std::abs(jump) * d_samp_rate < 0.5 ? Change::none : Change::gap;
}

std::optional<Index> RadioState::samples_lost_since(const RadioState& before, Index sample) const
{
    const auto expected = before.time_at(sample), actual = time_at(sample);
    if (d_samp_rate != before.d_samp_rate || expected.has_value() != actual.has_value())
        return std::nullopt;
    const double lost = actual ? std::round(actual->seconds_since(*expected) * d_samp_rate) : 0;
    return lost >= 0 && lost < std::min(d_samp_rate, 1e12) ? std::optional(Index(lost))
                                                           : std::nullopt;
}

std::optional<RadioTime> RadioState::time_at(Index sample) const
{
    if (!d_time)
        return std::nullopt;
    return d_time->after(static_cast<long double>(sample - d_timed_sample) / d_samp_rate);
}

} // namespace gr::cfosync
