#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Measures the offset of an OFDM signal that has no known pilots.
 *
 * Finds and follows the symbol timing and ignores DC. Passes the samples on unchanged, with a
 * `cfo_estimate` tag on the first prefix of each window, and publishes the record on `estimates`.
 */
class CFOSYNC_API blind_cfo : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<blind_cfo>;

    /*!
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param carriers the used FFT bins, negative ones allowed; they resolve the integer CFO
     * \param method "mle", or "prefix" for the plain correlation of the prefixes
     * \param symbols how many make one window
     * \param samp_rate samples per second; with 1, frequencies are in cycles per sample. An rx_rate
     *        tag overrides it
     * \param center_freq the radio's frequency in Hz, for the record's ppm; 0 if unknown. An
     *        rx_freq tag overrides it
     * \param ignore_rx_rate keep samp_rate whatever an rx_rate tag says, as behind a resampler
     */
    static sptr make(int fft_len, int cp_len, const std::vector<int>& carriers = {},
                     const std::string& method = "mle", int symbols = 140, double samp_rate = 1,
                     double center_freq = 0, bool ignore_rx_rate = false);
};

} // namespace gr::cfosync
