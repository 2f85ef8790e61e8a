#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Finds 802.11 OFDM packets and measures their offset.
 *
 * The sample rate must equal the channel width. Passes the samples on with a `cfo_estimate` tag on
 * each packet's first sample, and publishes the same record on `estimates`.
 */
class CFOSYNC_API wifi_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wifi_sync>;

    /*!
     * \param correct remove each packet's offset, from its first sample until the next packet
     * \param samp_rate samples per second; with 1, frequencies are in cycles per sample. An rx_rate
     *        tag overrides it
     * \param center_freq the radio's frequency in Hz, for the record's ppm; 0 if unknown. An
     *        rx_freq tag overrides it
     * \param ignore_rx_rate keep samp_rate whatever an rx_rate tag says, as behind a resampler
     * \param whole_packet measure the offset over all of the packet, and its length and power; the
     * samples wait for its end
     * \param remove_dc take the receiver's DC off the samples that are passed on
     */
    static sptr make(bool correct = true, double samp_rate = 1, double center_freq = 0,
                     bool ignore_rx_rate = false, bool whole_packet = false,
                     bool remove_dc = false);
};

} // namespace gr::cfosync
