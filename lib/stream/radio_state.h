// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"
#include "stream/radio_time.h"

#include <gnuradio/tags.h>

#include <optional>

namespace gr::cfosync
{

using kernel::Index;

// The sample rate, centre frequency and clock, from parameters and from rx_* tags.
//
// A gap is an rx_time further from the sample count than its own rounding explains, or, from a
// radio with no clock, rx_rate and rx_freq both said again.
class RadioState
{
public:
    struct Change {
        bool gap = false;
        bool retune = false;       // a setting differs from the parameter's or the last tag's
        bool known_retune = false; // and from the last tag's
        std::optional<double> overruled_rate; // a samp_rate in hertz, which the first tag replaced
        pmt::pmt_t malformed;                 // the key of such a tag
    };

    // The srcid of tags whose times are exact, and which mark gaps in no other way.
    static constexpr char exact_source[] = "recording_source";

    RadioState(double samp_rate = 1, double center_freq = 0, bool ignore_rx_rate = false);

    static bool concerns(const gr::tag_t& tag);

    // All the tags of one sample. Those that do not concern it are skipped.
    Change apply(const std::vector<gr::tag_t>& tags);

    double samp_rate() const { return d_samp_rate; }
    double center_freq() const { return d_center_freq; } // 0 when unknown
    std::optional<RadioTime> time_at(Index sample) const;
    void forget_time() { d_time.reset(); }

    // How many samples are missing before `sample`, if the clock shows a break of under a second.
    std::optional<Index> samples_lost_since(const RadioState& before, Index sample) const;

private:
    void take_setting(bool is_rate, double value, Index sample, Change& change);
    bool take_time(RadioTime time, Index sample, bool exact); // true after a gap

    double d_samp_rate, d_center_freq;
    bool d_ignore_rx_rate;
    std::optional<double> d_tagged_rate, d_tagged_freq;
    std::optional<RadioTime> d_time, d_last_stamp;
    Index d_timed_sample = 0, d_untimed_gap = -1;
    double d_stamp_step = 1; // seconds: the finest that the stamps so far have shown
};

} // namespace gr::cfosync
