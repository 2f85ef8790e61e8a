#pragma once

#include "kernel/types.h"
#include "stream/radio_time.h"

#include <gnuradio/tags.h>

#include <optional>

namespace gr::cfosync
{

using kernel::Index;

// The sample rate, centre frequency and clock, from parameters and from rx_* tags.
class RadioState
{
public:
    enum class Change { none, gap, retune, malformed };

    RadioState(double samp_rate = 1, double center_freq = 0);

    static bool concerns(const gr::tag_t& tag);
    Change apply(const gr::tag_t& tag);

    double samp_rate() const { return d_samp_rate; }
    double center_freq() const { return d_center_freq; } // 0 when unknown
    std::optional<RadioTime> time_at(Index sample) const;
    void forget_time() { d_time.reset(); }

    // How many samples are missing before `sample`, if the clock shows a break of under a second.
    std::optional<Index> samples_lost_since(const RadioState& before, Index sample) const;

private:
    Change set_time(const pmt::pmt_t& value, Index sample);

    double d_samp_rate, d_center_freq;
    std::optional<RadioTime> d_time;
    Index d_timed_sample = 0;
};

} // namespace gr::cfosync
