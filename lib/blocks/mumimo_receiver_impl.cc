// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/mumimo_receiver.h>

#include "blocks/uplink_block.h"

namespace gr::cfosync
{
namespace
{

class mumimo_receiver_impl : public UplinkBlock<mumimo_receiver, kernel::DetectedUplink>
{
public:
    mumimo_receiver_impl(std::unique_ptr<kernel::DetectedUplink> scanner, int users,
                         const RadioState& radio, const std::string& length_tag)
        : gr::block("mumimo_receiver", streams(scanner->channels(), scanner->channels()),
                    streams(0, users)),
          UplinkBlock(std::move(scanner), radio, length_tag)
    {
        message_port_register_out(keys().timing);
    }

    bool check_topology(int inputs, int) override
    {
        claim_input_buffers(quick_buffer_samples, inputs);
        return true;
    }

private:
    void on_tag(int, const gr::tag_t&) override {}

    void begin_segment(Cause cause) override
    {
        UplinkBlock::begin_segment(cause);
        if (cause != Cause::start)
            return;
        d_tells_timing = !pmt::is_null(message_subscribers(keys().timing));
        receiver().want_arrivals(d_tells_timing);
    }

    void after_estimates() override
    {
        if (!d_tells_timing)
            return;
        for (const auto& arrival : receiver().arrivals())
            tell_time(arrival.offset, arrival.delay,
                      pmt::acons(keys().user, pmt::from_long(arrival.user), pmt::PMT_NIL));
        receiver().arrivals().clear();
        tell_time(scanner().end(), 0, pmt::PMT_NIL);
    }

    // A simulation has no rx_time. Its clock starts at 0, as burst_player's does.
    void tell_time(Index sample, double delay, const pmt::pmt_t& rest)
    {
        const long double rate = radio().samp_rate();
        const auto stamp = radio().time_at(sample);
        const auto time =
            stamp ? stamp->after(delay / rate) : RadioTime{0, 0}.after((sample + delay) / rate);
        if (time)
            message_port_pub(keys().timing, pmt::acons(keys().rx_time, time->to_pmt(), rest));
    }

    bool d_tells_timing = false;
};

} // namespace

mumimo_receiver::sptr mumimo_receiver::make(
    int users, int antennas, int data_symbols, const std::string& method, bool zero_forcing,
    int fft_len, int cp_len, const std::vector<gr_complex>& training,
    const std::vector<gr_complex>& pilots, const std::vector<double>& cfo,
    std::optional<double> noise_power, double samp_rate, double center_freq,
    double false_alarm_rate, bool integer_cfo, bool remove_dc, bool smooth, bool skip_faint_ici,
    const std::string& length_tag, bool ignore_rx_rate, int threads)
{
    const kernel::MuMimo model({users, antennas, data_symbols, cp_len, method, zero_forcing,
                                noise_per_bin(noise_power, fft_len), smooth, skip_faint_ici},
                               kernel::CarrierLayout(fft_len, training, pilots));
    const kernel::DetectedUplink::Settings settings{false_alarm_rate, integer_cfo, remove_dc,
                                                    threads};
    auto block = gnuradio::make_block_sptr<mumimo_receiver_impl>(
        std::make_unique<kernel::DetectedUplink>(model, settings), users,
        RadioState(samp_rate, center_freq, ignore_rx_rate), length_tag);
    block->set_cfo(cfo);
    return block;
}

} // namespace gr::cfosync
