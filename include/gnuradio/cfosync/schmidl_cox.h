#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Finds OFDM bursts whose first symbol has two equal halves, and measures their offset.
 *
 * Passes each channel on with a `cfo_estimate` tag on the burst's first sample, and publishes the
 * same record on `estimates`. One further float output, if connected, carries the metric.
 */
class CFOSYNC_API schmidl_cox : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<schmidl_cox>;

    /*!
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param use_even_carriers whether the preamble fills the even carriers; the stock sync word
     *        fills the odd ones
     * \param channels antennas that share one detection and one rotation
     * \param correct remove each burst's offset, from its first sample until the next burst
     * \param samp_rate samples per second; with 1, frequencies are in cycles per sample. An rx_rate
     *        tag overrides it
     * \param center_freq the radio's frequency in Hz, for the record's ppm; 0 if unknown. An
     *        rx_freq tag overrides it
     * \param false_alarm_rate most false triggers per sample of noise; sets the threshold
     * \param threshold a floor on the metric, between 0 and 1, in place of the derived one
     * \param sync_word2 the next symbol's carriers, DC in the middle; resolves the integer CFO
     * \param refine_symbols later symbols whose prefixes refine the offset, from 0 to 16
     * \param ignore_rx_rate keep samp_rate whatever an rx_rate tag says, as behind a resampler
     * \param remove_dc take the receiver's DC off the samples that are passed on
     * \param demux_tag if not empty, the key of a further tag half a prefix before each burst: the
     * trigger for header_payload_demux
     */
    static sptr make(int fft_len, int cp_len, bool use_even_carriers = false, int channels = 1,
                     bool correct = true, double samp_rate = 1, double center_freq = 0,
                     double false_alarm_rate = 1e-7, std::optional<double> threshold = {},
                     const std::vector<gr_complex>& sync_word2 = {}, int refine_symbols = 3,
                     bool ignore_rx_rate = false, bool remove_dc = false,
                     const std::string& demux_tag = "");

    virtual void set_threshold(std::optional<double> threshold) = 0;
    virtual double threshold() = 0;
};

} // namespace gr::cfosync
