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
     * \param carriers the used FFT bins, negative ones allowed; they resolve whole subcarriers
     * \param method "mle", or "prefix" for the plain correlation of the prefixes
     * \param symbols how many make one window
     */
    static sptr make(int fft_len, int cp_len, const std::vector<int>& carriers = {},
                     const std::string& method = "mle", int symbols = 140, double samp_rate = 1,
                     double center_freq = 0);
};

} // namespace gr::cfosync
