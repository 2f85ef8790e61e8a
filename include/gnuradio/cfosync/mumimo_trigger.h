// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Sends an access point's triggers, as timed bursts.
 *
 * A user receives them with `schmidl_cox`. Give that block `cfosync.mumimo.trigger_word()` as its
 * second sync word, and let it refine over 7 symbols.
 *
 * \par Outputs
 * \li out (complex): The bursts, for a USRP sink or a `burst_player`.
 *
 * \par Tags
 * \li tx_sob: On each burst's first sample.
 * \li tx_time: When the radio must send the burst, on its first sample.
 * \li tx_eob: On each burst's last sample.
 */
class CFOSYNC_API mumimo_trigger : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mumimo_trigger>;

    /*!
     * \param period (s) The time from one trigger to the next.
     * \param samp_rate (Hz) The sample rate.
     * \param start_time (s) The time of the first trigger, on the radio's clock. A radio drops
     *        triggers whose time has passed, so they soon catch up with its clock.
     * \param fft_len (samples) The FFT size: a symbol's length without its cyclic prefix.
     * \param cp_len (samples) The length of the cyclic prefix.
     * \param peak (amplitude) The largest magnitude that a sample may have. A radio clips at 1.
     */
    static sptr make(double period, double samp_rate, double start_time = 0, int fft_len = 256,
                     int cp_len = 32, double peak = 0.7);
};

} // namespace gr::cfosync
