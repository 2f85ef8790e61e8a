// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/wifi_frames.h>

#include "kernel/bursts/wifi.h"
#include "kernel/bursts/wifi_layout.h"
#include "kernel/core/dc_remover.h"
#include "kernel/core/rotator.h"
#include "stream/scanner_block.h"

namespace gr::cfosync
{
namespace
{

using namespace kernel::wifi;

constexpr Index most_symbols = 540; // as in gr-ieee802-11
constexpr Index timing_slack = 8;   // by which a packet's last symbol may overlap the next packet

class wifi_frames_impl : public wifi_frames, public ScannerBlock
{
public:
    wifi_frames_impl()
        : gr::block("wifi_frames", stream(), stream()),
          ScannerBlock(std::make_unique<kernel::Wifi>(), {}), d_tones(fft_len)
    {
        set_output_multiple(fft_len);
    }

    bool check_topology(int, int) override
    {
        set_relative_rate(1, quick_buffer_samples);
        return true;
    }

    bool start() override
    {
        set_relative_rate(fft_len, symbol);
        return ScannerBlock::start();
    }

private:
    static gr::io_signature::sptr stream()
    {
        return gr::io_signature::make(1, 1, sizeof(gr_complex));
    }

    void begin_segment(Cause cause) override
    {
        d_packets.clear();
        d_sent = 0;
        d_observed = scanner().first();
        if (cause != Cause::gap)
            d_dc = {};
    }

    void on_tag(int, const gr::tag_t&) override {}
    void on_estimate(const kernel::Estimate& packet) override { d_packets.push_back(packet); }

    // Symbols are cut on the strongest path with no back-off: the equaliser behind sums raw pilots.
    Index window() const
    {
        const Index start = d_packets[0].offset + first_long_symbol;
        return d_sent == 0 ? start : start + fft_len + (d_sent - 1) * symbol;
    }

    bool is_over() const
    {
        const Index end = window() + fft_len - timing_slack;
        return d_sent == most_symbols || (d_packets.size() > 1 && end > d_packets[1].offset) ||
               (scanner().finished() && end > scanner().end());
    }

    bool has_output() const override
    {
        return !d_packets.empty() &&
               (is_over() || window() + fft_len - timing_slack <= scanner().settled());
    }

    Index keep_from() const override { return d_observed; }

    Index write(gr_vector_void_star& outputs, Index written, Index space) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]) + written;
        Index count = 0;
        while (has_output()) {
            if (is_over()) {
                d_packets.pop_front();
                d_sent = 0;
                continue;
            }
            if (count + fft_len > space)
                return count;
            if (d_sent == 0)
                begin_packet(nitems_written(0) + written + count);
            observe_until(window());
            kernel::simd::mix(scanner().at(0, window()), -d_dc.dc(), d_tones.data(),
                              kernel::cfloat(d_phasor), out + count, fft_len);
            d_phasor *= d_sent == 0 ? d_long_turn : d_symbol_turn;
            ++d_sent;
            count += fft_len;
        }
        if (d_packets.empty())
            observe_until(scanner().settled());
        return count;
    }

    void begin_packet(Index item)
    {
        const double cfo = d_packets[0].cfo, radians = kernel::two_pi * cfo;
        add_item_tag(0, item, d_key, pmt::from_double(radians), d_source);
        std::fill(d_tones.begin(), d_tones.end(), 1.f);
        kernel::Rotator(cfo).apply(d_tones.data(), d_tones.data(), fft_len);
        d_phasor = 1;
        d_long_turn = std::polar(1.0, -radians * fft_len);
        d_symbol_turn = std::polar(1.0, -radians * symbol);
    }

    void observe_until(Index sample)
    {
        if (sample > d_observed)
            d_dc.observe(scanner().at(0, d_observed), sample - d_observed);
        d_observed = std::max(d_observed, sample);
    }

    const pmt::pmt_t d_key = pmt::intern("wifi_start"), d_source = pmt::intern("wifi_frames");
    std::deque<kernel::Estimate> d_packets;
    Index d_sent = 0; // symbols of the first packet
    Index d_observed = 0;
    kernel::DcRemover d_dc;
    std::vector<kernel::cfloat> d_tones; // the correction within a symbol
    kernel::cdouble d_phasor, d_long_turn, d_symbol_turn;
};

} // namespace

wifi_frames::sptr wifi_frames::make() { return gnuradio::make_block_sptr<wifi_frames_impl>(); }

} // namespace gr::cfosync
