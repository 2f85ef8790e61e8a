// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/modulated_cfo.h>

#include "kernel/modulated/modulated.h"
#include "stream/tagging_block.h"

namespace gr::cfosync
{
namespace
{

class modulated_cfo_impl : public modulated_cfo, public TaggingBlock
{
public:
    modulated_cfo_impl(const kernel::ModulatedEstimator::Settings& settings,
                       const RadioState& radio, double symbol_rate, std::optional<double> max_cfo)
        : gr::block("modulated_cfo", inputs(1), outputs(1)),
          TaggingBlock(std::make_unique<kernel::ModulatedScanner>(settings), radio,
                       settings.modulation, false),
          d_symbol_rate(symbol_rate), d_max_cfo(max_cfo)
    {
    }

private:
    void begin_segment(Cause cause) override
    {
        TaggingBlock::begin_segment(cause);
        const auto range = d_max_cfo ? std::optional(*d_max_cfo / rate_unit()) : std::nullopt;
        if (!scanner_as<kernel::ModulatedScanner>().retune(rate_unit() / d_symbol_rate, range))
            warn_once("at this rx_rate, a window cannot hold the signal: no estimates");
    }

    const double d_symbol_rate;
    const std::optional<double> d_max_cfo;
};

} // namespace

modulated_cfo::sptr modulated_cfo::make(const std::string& modulation, double symbol_rate,
                                        int symbols, double samp_rate, double center_freq,
                                        std::optional<double> max_cfo, bool ignore_rx_rate)
{
    const RadioState radio(samp_rate, center_freq, ignore_rx_rate);
    const double per_symbol = samp_rate / kernel::positive("symbol_rate", symbol_rate);
    kernel::require(per_symbol >= kernel::least_per_symbol, "symbol_rate",
                    "at most half of samp_rate", symbol_rate);
    kernel::in_range("symbols", symbols, kernel::least_symbols,
                     std::floor(kernel::longest_modulated_window / per_symbol));
    if (max_cfo)
        kernel::require(kernel::positive("max_cfo", *max_cfo) <= samp_rate / 2, "max_cfo",
                        "at most half of samp_rate", *max_cfo);
    const auto range = max_cfo ? std::optional(*max_cfo / samp_rate) : std::nullopt;
    return gnuradio::make_block_sptr<modulated_cfo_impl>(
        kernel::ModulatedEstimator::Settings{modulation, std::llround(symbols * per_symbol),
                                             per_symbol, range},
        radio, symbol_rate, max_cfo);
}

} // namespace gr::cfosync
