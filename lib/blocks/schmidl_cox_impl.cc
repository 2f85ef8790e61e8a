// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/schmidl_cox.h>

#include "blocks/demux_trigger.h"
#include "blocks/schmidl_cox_threshold.h"
#include "stream/tagging_block.h"

namespace gr::cfosync
{
namespace
{

class schmidl_cox_impl : public WithThreshold<schmidl_cox, TaggingBlock>
{
public:
    schmidl_cox_impl(const kernel::SchmidlCox::Settings& settings, const RadioState& radio,
                     bool correct, bool remove_dc, const std::string& demux_tag)
        : gr::block("schmidl_cox", inputs(settings.channels), outputs(settings.channels, 1)),
          WithThreshold(std::make_unique<kernel::SchmidlCox>(settings), radio, "schmidl_cox",
                        correct, remove_dc),
          d_demux_key(demux_tag.empty() ? nullptr : pmt::intern(demux_tag)),
          d_margin(settings.cp_len / 2), d_trigger(settings.fft_len, settings.cp_len)
    {
        if (d_demux_key)
            hold_back(d_margin);
    }

private:
    void begin_segment(Cause cause) override
    {
        TaggingBlock::begin_segment(cause);
        d_trigger.forget_last();
    }

    // Half a prefix early, which puts the FFT windows in the middle of the prefixes.
    void on_estimate(const kernel::Estimate& estimate) override
    {
        TaggingBlock::on_estimate(estimate);
        if (!d_demux_key)
            return;
        const Index sample = d_trigger.place(estimate.offset - d_margin, scanner().first());
        for (int output = 0; output < std::min(detail()->noutputs(), scanner().channels());
             ++output)
            add_item_tag(output, sample, d_demux_key, pmt::PMT_T);
    }

    void render(gr_vector_void_star& outputs, Index written, Index from, Index count) override
    {
        TaggingBlock::render(outputs, written, from, count);
        if (int(outputs.size()) > scanner().channels())
            detector().metric(from, count, static_cast<float*>(outputs.back()) + written);
    }

    const pmt::pmt_t d_demux_key;
    const Index d_margin;
    DemuxTrigger d_trigger;
};

} // namespace

schmidl_cox::sptr schmidl_cox::make(int fft_len, int cp_len, bool use_even_carriers, int channels,
                                    bool correct, double samp_rate, double center_freq,
                                    double false_alarm_rate, std::optional<double> threshold,
                                    const std::vector<gr_complex>& sync_word2, int refine_symbols,
                                    bool ignore_rx_rate, bool remove_dc,
                                    const std::string& demux_tag)
{
    auto block = gnuradio::make_block_sptr<schmidl_cox_impl>(
        kernel::SchmidlCox::Settings{fft_len, cp_len, use_even_carriers, channels, false_alarm_rate,
                                     sync_word2, refine_symbols},
        RadioState(samp_rate, center_freq, ignore_rx_rate), correct, remove_dc, demux_tag);
    block->set_threshold(threshold);
    return block;
}

} // namespace gr::cfosync
