#include <gnuradio/cfosync/wifi_sync.h>

#include "kernel/bursts/wifi.h"
#include "stream/tagging_block.h"

namespace gr::cfosync
{
namespace
{

class wifi_sync_impl : public wifi_sync, public TaggingBlock
{
public:
    wifi_sync_impl(const RadioState& radio, bool correct)
        : gr::block("wifi_sync", inputs(1), outputs(1)),
          TaggingBlock(std::make_unique<kernel::Wifi>(), radio, "wifi", correct)
    {
    }
};

} // namespace

wifi_sync::sptr wifi_sync::make(bool correct, double samp_rate, double center_freq,
                                bool ignore_rx_rate)
{
    return gnuradio::make_block_sptr<wifi_sync_impl>(
        RadioState(samp_rate, center_freq, ignore_rx_rate), correct);
}

} // namespace gr::cfosync
