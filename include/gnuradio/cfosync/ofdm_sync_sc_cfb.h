// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Replaces the stock `digital.ofdm_sync_sc_cfb`, port for port.
 *
 * It uses the detector of `schmidl_cox`.
 *
 * \par Inputs
 * \li in (complex): The received samples.
 *
 * \par Outputs
 * \li freq_offset (float): Pi times the CFO in subcarriers. It holds from one burst to the next.
 * \li detect (byte): 1 on the sample that lies `fft_len` + `cp_len` / 2 after a burst's start, and
 *     0 elsewhere.
 */
class CFOSYNC_API ofdm_sync_sc_cfb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_sync_sc_cfb>;

    /*!
     * \param fft_len (samples) The FFT size: a symbol's length without its cyclic prefix.
     * \param cp_len (samples) The length of the cyclic prefix.
     * \param use_even_carriers `True` if the preamble fills the even carriers, `False` if the odd
     *        ones. GNU Radio's stock sync word fills the odd ones. The wrong choice puts the CFO
     *        out by one subcarrier.
     * \param threshold (ratio) The lowest timing metric that counts as a burst, between 0 and 1.
     *        Prefer None, which derives it from the sizes. A number means what it does in the stock
     *        block, so 0.9 ignores bursts under 13 dB.
     * \param refine_symbols (symbols) How many later symbols refine the CFO with their cyclic
     *        prefixes, from 0 to 16. Each adds a symbol of latency.
     */
    static sptr make(int fft_len, int cp_len, bool use_even_carriers = false,
                     std::optional<double> threshold = {}, int refine_symbols = 3);

    //! Changes the threshold. None derives it again.
    virtual void set_threshold(std::optional<double> threshold) = 0;
    //! Returns the threshold in use.
    virtual double threshold() = 0;
};

} // namespace gr::cfosync
