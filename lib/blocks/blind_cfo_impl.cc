// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/blind_cfo_impl.h"

#include "kernel/blind/blind_scanner.h"
#include "stream/tagging_block.h"

namespace gr::cfosync
{
namespace
{

class blind_cfo_impl : public blind_cfo, public TaggingBlock
{
public:
    blind_cfo_impl(std::unique_ptr<kernel::Scanner> scanner, const RadioState& radio,
                   const std::string& method)
        : gr::block("blind_cfo", inputs(1), outputs(1)),
          TaggingBlock(std::move(scanner), radio, method, false)
    {
    }

    void begin_survey() { scanner_as<kernel::BlindScanner>().begin_survey(); }
};

} // namespace

void begin_survey(blind_cfo& block) { dynamic_cast<blind_cfo_impl&>(block).begin_survey(); }

blind_cfo::sptr make_blind_block(std::unique_ptr<kernel::Blind> estimator,
                                 const std::string& method, int symbols, const RadioState& radio)
{
    return gnuradio::make_block_sptr<blind_cfo_impl>(
        std::make_unique<kernel::BlindScanner>(std::move(estimator), symbols), radio, method);
}

blind_cfo::sptr blind_cfo::make(int fft_len, int cp_len, const std::vector<int>& carriers,
                                const std::string& method, int symbols, double samp_rate,
                                double center_freq, bool ignore_rx_rate)
{
    return make_blind_block(
        std::make_unique<kernel::Blind>(kernel::OfdmLayout(fft_len, cp_len, carriers), method,
                                        std::nullopt),
        method, symbols, RadioState(samp_rate, center_freq, ignore_rx_rate));
}

} // namespace gr::cfosync
