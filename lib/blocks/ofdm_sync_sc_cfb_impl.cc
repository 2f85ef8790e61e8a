// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/ofdm_sync_sc_cfb.h>

#include "blocks/demux_trigger.h"
#include "blocks/schmidl_cox_threshold.h"
#include "stream/inline_block.h"

namespace gr::cfosync
{
namespace
{

class ofdm_sync_sc_cfb_impl : public WithThreshold<ofdm_sync_sc_cfb, InlineBlock>
{
public:
    explicit ofdm_sync_sc_cfb_impl(const kernel::SchmidlCox::Settings& settings)
        : gr::block("ofdm_sync_sc_cfb", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::makev(2, 2, {sizeof(float), sizeof(std::uint8_t)})),
          WithThreshold(std::make_unique<kernel::SchmidlCox>(settings), {}),
          d_fft_len(settings.fft_len), d_cp_len(settings.cp_len), d_placer(d_fft_len, d_cp_len)
    {
    }

private:
    struct Trigger {
        Index sample;
        float phase;
    };

    void begin_segment(Cause cause) override
    {
        InlineBlock::begin_segment(cause);
        d_triggers.clear();
        d_placer.forget_last();
        if (cause != Cause::gap)
            d_phase = 0;
    }

    void on_estimate(const kernel::Estimate& estimate) override
    {
        Index sample =
            d_placer.place(estimate.offset + d_fft_len + d_cp_len / 2, scanner().first());
        if (scanner().finished())
            sample = std::min(sample, scanner().end() - 1);
        d_triggers.push_back({sample, float(kernel::pi * estimate.cfo * d_fft_len)});
    }

    void render(gr_vector_void_star& outputs, Index written, Index from, Index count) override
    {
        float* phases = static_cast<float*>(outputs[0]) + written;
        std::uint8_t* flags = static_cast<std::uint8_t*>(outputs[1]) + written;
        std::fill_n(flags, count, 0);
        Index filled = 0;
        for (; !d_triggers.empty() && d_triggers.front().sample < from + count;
             d_triggers.pop_front()) {
            const Index position = std::max(d_triggers.front().sample - from, filled);
            std::fill(phases + filled, phases + position, d_phase);
            flags[position] = 1;
            d_phase = d_triggers.front().phase;
            filled = position;
        }
        std::fill(phases + filled, phases + count, d_phase);
    }

    const Index d_fft_len, d_cp_len;
    std::deque<Trigger> d_triggers;
    DemuxTrigger d_placer;
    float d_phase = 0;
};

} // namespace

ofdm_sync_sc_cfb::sptr ofdm_sync_sc_cfb::make(int fft_len, int cp_len, bool use_even_carriers,
                                              std::optional<double> threshold, int refine_symbols)
{
    kernel::SchmidlCox::Settings settings{fft_len, cp_len, use_even_carriers};
    settings.refine_symbols = refine_symbols;
    auto block = gnuradio::make_block_sptr<ofdm_sync_sc_cfb_impl>(settings);
    block->set_threshold(threshold);
    return block;
}

} // namespace gr::cfosync
