// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/mumimo_equalizer.h>

#include "blocks/uplink_block.h"

namespace gr::cfosync
{
namespace
{

class mumimo_equalizer_impl : public UplinkBlock<mumimo_equalizer, kernel::TriggeredUplink>
{
public:
    mumimo_equalizer_impl(std::unique_ptr<kernel::TriggeredUplink> scanner, int users,
                          const RadioState& radio, const std::string& length_tag)
        : gr::block("mumimo_equalizer", streams(scanner->channels(), scanner->channels()),
                    streams(0, users)),
          UplinkBlock(std::move(scanner), radio, length_tag)
    {
    }

private:
    void on_tag(int input, const gr::tag_t& tag) override
    {
        if (input != 0 || tag.key != keys().cfo_estimate)
            return;
        const Record record(tag.value);
        if (const auto cfo = record.number(keys().cfo))
            receiver().trigger(
                {Index(tag.offset), kernel::wrap(*cfo),
                 std::min(record.number(keys().cfo_range).value_or(0), kernel::whole_band),
                 record[keys().applied] == pmt::PMT_T});
        else
            warn_once("ignoring a malformed cfo_estimate tag");
    }
};

} // namespace

mumimo_equalizer::sptr mumimo_equalizer::make(
    int users, int antennas, int data_symbols, const std::string& method, bool zero_forcing,
    int fft_len, int cp_len, const std::vector<gr_complex>& training,
    const std::vector<gr_complex>& pilots, const std::vector<double>& cfo,
    std::optional<double> noise_power, double samp_rate, double center_freq, int preamble_symbols,
    const std::string& length_tag, bool smooth, bool ignore_rx_rate, int threads)
{
    const kernel::MuMimo model(
        kernel::MuMimo::Settings{users, antennas, data_symbols, cp_len, method, zero_forcing,
                                 noise_per_bin(noise_power, fft_len), smooth},
        kernel::CarrierLayout(fft_len, training, pilots));
    auto block = gnuradio::make_block_sptr<mumimo_equalizer_impl>(
        std::make_unique<kernel::TriggeredUplink>(model, preamble_symbols, threads), users,
        RadioState(samp_rate, center_freq, ignore_rx_rate), length_tag);
    block->set_cfo(cfo);
    return block;
}

} // namespace gr::cfosync
