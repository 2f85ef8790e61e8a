#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Stands in for a radio's sink in a simulation: it puts bursts into a stream, each at its
 * tx_time.
 *
 * Input 0 is any stream, and sets the pace: one sample goes out for each that comes in. Its rx_time
 * tags set the clock, which otherwise starts at 0. Input 1 takes the bursts, and zeros lie between
 * them. A burst whose time has passed is dropped, with a message on `faults`.
 */
class CFOSYNC_API burst_player : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_player>;

    /*!
     * \param samp_rate samples per second
     */
    static sptr make(double samp_rate);
};

} // namespace gr::cfosync
