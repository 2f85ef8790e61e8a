#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Drop-in for gr::digital::ofdm_sync_sc_cfb.
 *
 * Output 0 holds pi times the last offset in subcarriers. Output 1 is 1 on the sample
 * fft_len + cp_len / 2 after a burst's start. Without a threshold, one is derived from the sizes.
 */
class CFOSYNC_API ofdm_sync_sc_cfb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_sync_sc_cfb>;

    /*!
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param use_even_carriers whether the preamble fills the even carriers; the stock sync word
     *        fills the odd ones
     * \param threshold a floor on the metric, between 0 and 1, in place of the derived one
     * \param refine_symbols later symbols whose prefixes refine the offset, from 0 to 16; each adds
     * a symbol of delay
     */
    static sptr make(int fft_len, int cp_len, bool use_even_carriers = false,
                     std::optional<double> threshold = {}, int refine_symbols = 3);

    virtual void set_threshold(std::optional<double> threshold) = 0;
    virtual double threshold() = 0;
};

} // namespace gr::cfosync
