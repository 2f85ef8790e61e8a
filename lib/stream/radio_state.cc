// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/radio_state.h"

#include "kernel/check.h"
#include "stream/record.h"

namespace gr::cfosync
{
namespace
{

// A radio rounds the rate that it is asked for by less than this.
constexpr double same_rate = 1e-4;

// What a time may have been rounded to: milliseconds, microseconds, or a float of seconds.
double rounding_step(RadioTime time)
{
    const double whole = double(time.seconds),
                 float_step = std::nextafter(whole, 2 * whole + 1) - whole;
    const bool was_float = whole + time.fraction - whole == time.fraction;
    const double noise = 1e-12, slack = std::max(was_float ? float_step : 0, noise);
    for (const double step : {1e-3, 1e-6})
        if (std::abs(std::remainder(time.fraction, step)) <= slack)
            return slack > noise ? step + 2 * slack
                                 : step - 2 * noise; // a whole step is no rounding
    return 2 * slack;
}

} // namespace

RadioState::RadioState(double samp_rate, double center_freq, bool ignore_rx_rate)
    : d_samp_rate(kernel::positive("samp_rate", samp_rate)),
      d_center_freq(kernel::in_range("center_freq", center_freq, 0, 1e18)),
      d_ignore_rx_rate(ignore_rx_rate)
{
}

bool RadioState::concerns(const gr::tag_t& tag)
{
    return tag.key == keys().rx_time || tag.key == keys().rx_rate || tag.key == keys().rx_freq;
}

RadioState::Change RadioState::apply(const std::vector<gr::tag_t>& tags)
{
    static const pmt::pmt_t exact = pmt::intern(exact_source);
    const auto former_rate = d_tagged_rate, former_freq = d_tagged_freq;
    Change change;
    bool timed = false, rate_again = false, freq_again = false;
    for (const auto& tag : tags) {
        if (!concerns(tag))
            continue;
        const bool is_rate = tag.key == keys().rx_rate;
        const auto value = finite_number(tag.value);
        const auto time = tag.key == keys().rx_time ? RadioTime::from_pmt(tag.value) : std::nullopt;
        if (time) {
            timed = true;
            change.gap |= take_time(*time, tag.offset, tag.srcid == exact);
        } else if (tag.key == keys().rx_time || !value || (is_rate && *value <= 0)) {
            change.malformed = tag.key;
        } else {
            (is_rate ? rate_again : freq_again) =
                value == (is_rate ? former_rate : former_freq) && tag.srcid != exact;
            take_setting(is_rate, *value, tag.offset, change);
        }
    }
    if (rate_again && freq_again && !timed) {
        change.gap = true;
        d_untimed_gap = tags.front().offset;
        forget_time();
    }
    return change;
}

void RadioState::take_setting(bool is_rate, double value, Index sample, Change& change)
{
    const auto former = std::exchange(is_rate ? d_tagged_rate : d_tagged_freq, value);
    double& setting = is_rate ? d_samp_rate : d_center_freq;
    if (value == setting || (is_rate && d_ignore_rx_rate))
        return;
    if (is_rate && !former && setting != 1 && std::abs(value / setting - 1) > same_rate)
        change.overruled_rate = setting;
    d_time = time_at(sample);
    d_timed_sample = sample;
    setting = value;
    change.retune = true;
    change.known_retune |= former.has_value();
}

bool RadioState::take_time(RadioTime time, Index sample, bool exact)
{
    const auto expected = time_at(sample), last = std::exchange(d_last_stamp, time);
    // File Meta Sink starts a segment at any tag, and stamps it with the time of the one before.
    if (!exact && expected && last && time.seconds_since(*last) == 0)
        return false;
    d_stamp_step = exact ? 0 : std::min(d_stamp_step, rounding_step(time));
    d_time = time;
    d_timed_sample = sample;
    return !expected ||
           std::abs(time.seconds_since(*expected)) >= std::max(0.5 / d_samp_rate, d_stamp_step);
}

std::optional<Index> RadioState::samples_lost_since(const RadioState& before, Index sample) const
{
    const auto expected = before.time_at(sample), actual = time_at(sample);
    if (sample == d_untimed_gap || d_samp_rate != before.d_samp_rate ||
        expected.has_value() != actual.has_value())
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
