// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/wifi_sync.h>

#include "kernel/bursts/wifi_packets.h"
#include "stream/tagging_block.h"

namespace gr::cfosync
{
namespace
{

class wifi_sync_impl : public wifi_sync, public TaggingBlock
{
public:
    wifi_sync_impl(const RadioState& radio, bool correct, bool whole_packet, bool remove_dc)
        : gr::block("wifi_sync", inputs(1), outputs(1)),
          TaggingBlock(kernel::make_wifi(whole_packet), radio, "wifi", correct, remove_dc)
    {
    }
};

} // namespace

wifi_sync::sptr wifi_sync::make(bool correct, double samp_rate, double center_freq,
                                bool ignore_rx_rate, bool whole_packet, bool remove_dc)
{
    return gnuradio::make_block_sptr<wifi_sync_impl>(
        RadioState(samp_rate, center_freq, ignore_rx_rate), correct, whole_packet, remove_dc);
}

} // namespace gr::cfosync
