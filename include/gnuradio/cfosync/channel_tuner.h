#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Shifts a signal to 0 Hz and resamples it to its own rate, and keeps the rx_* tags true.
 *
 * It adds no delay: output sample m is the signal at input sample m * samp_rate / signal_rate.
 * Other tags move to the first output sample that is not before theirs.
 */
class CFOSYNC_API channel_tuner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_tuner>;

    /*!
     * \param samp_rate the input's samples per second
     * \param signal_rate the output's samples per second, from 1/16384 to 64 times samp_rate
     * \param signal_freq where the signal lies, in Hz from the input's centre
     */
    static sptr make(double samp_rate, double signal_rate, double signal_freq = 0);
};

} // namespace gr::cfosync
