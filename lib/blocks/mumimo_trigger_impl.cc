// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/mumimo_trigger.h>

#include "kernel/check.h"
#include "kernel/multiuser/frame.h"
#include "kernel/mumimo/trigger.h"
#include "stream/burst_source.h"
#include "stream/run_watch.h"

namespace gr::cfosync
{
namespace
{

class mumimo_trigger_impl : public mumimo_trigger, public BurstSource
{
public:
    mumimo_trigger_impl(std::vector<gr_complex> samples, double period, RadioTime first)
        : gr::sync_block("mumimo_trigger", no_inputs(), output()), d_samples(std::move(samples)),
          d_period(period), d_first(first)
    {
    }

    bool start() override
    {
        if (d_run.note_start(*this) == RunWatch::Start::new_run)
            d_count = 0;
        return BurstSource::start();
    }

private:
    bool make_burst(Burst& burst) override
    {
        burst = {d_samples, d_first.after(d_period * d_count++)};
        return true;
    }

    const std::vector<gr_complex> d_samples;
    const long double d_period;
    const RadioTime d_first;
    Index d_count = 0;
    RunWatch d_run;
};

} // namespace

mumimo_trigger::sptr mumimo_trigger::make(double period, double samp_rate, double start_time,
                                          int fft_len, int cp_len, double peak)
{
    auto samples = kernel::trigger_samples(fft_len, cp_len);
    kernel::fit_to_peak(samples, kernel::checked_peak(peak));
    kernel::in_range("period", period, samples.size() / kernel::positive("samp_rate", samp_rate),
                     1e9);
    const auto first = RadioTime{0, 0}.after(kernel::in_range("start_time", start_time, 0, 1e15));
    return gnuradio::make_block_sptr<mumimo_trigger_impl>(std::move(samples), period, *first);
}

} // namespace gr::cfosync
