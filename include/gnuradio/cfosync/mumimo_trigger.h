#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Sends an access point's triggers, as timed bursts.
 *
 * A user hears them with schmidl_cox, given mumimo.trigger_word as its sync_word2 and 7
 * refine_symbols. A radio drops the triggers whose time has passed, so they soon catch up with its
 * clock.
 */
class CFOSYNC_API mumimo_trigger : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mumimo_trigger>;

    /*!
     * \param period seconds from one trigger to the next
     * \param samp_rate samples per second
     * \param start_time of the first trigger, in seconds on the radio's clock
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param peak the largest magnitude that a sample may have; a radio clips at 1
     */
    static sptr make(double period, double samp_rate, double start_time = 0, int fft_len = 256,
                     int cp_len = 32, double peak = 0.7);
};

} // namespace gr::cfosync
