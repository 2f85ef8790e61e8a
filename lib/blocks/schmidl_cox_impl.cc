#include <gnuradio/cfosync/schmidl_cox.h>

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
                     bool correct)
        : gr::block("schmidl_cox", inputs(settings.channels), outputs(settings.channels, 1)),
          WithThreshold(std::make_unique<kernel::SchmidlCox>(settings), radio, "schmidl_cox",
                        correct)
    {
    }

private:
    void render(gr_vector_void_star& outputs, Index written, Index from, Index count) override
    {
        TaggingBlock::render(outputs, written, from, count);
        if (int(outputs.size()) > scanner().channels())
            detector().metric(from, count, static_cast<float*>(outputs.back()) + written);
    }
};

} // namespace

schmidl_cox::sptr schmidl_cox::make(int fft_len, int cp_len, bool use_even_carriers, int channels,
                                    bool correct, double samp_rate, double center_freq,
                                    double false_alarm_rate, std::optional<double> threshold,
                                    const std::vector<gr_complex>& sync_word2, int refine_symbols,
                                    bool ignore_rx_rate)
{
    auto block = gnuradio::make_block_sptr<schmidl_cox_impl>(
        kernel::SchmidlCox::Settings{fft_len, cp_len, use_even_carriers, channels, false_alarm_rate,
                                     sync_word2, refine_symbols},
        RadioState(samp_rate, center_freq, ignore_rx_rate), correct);
    block->set_threshold(threshold);
    return block;
}

} // namespace gr::cfosync
