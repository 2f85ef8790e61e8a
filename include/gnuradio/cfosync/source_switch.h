#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Passes on a radio if one is connected, and otherwise a simulation.
 *
 * The first `channels` inputs are the simulation's and the next, optional, the radio's. In GRC,
 * enabling the radio's block is then the only step from one to the other.
 */
class CFOSYNC_API source_switch : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<source_switch>;

    /*!
     * \param channels streams in each of the two sets of inputs
     */
    static sptr make(int channels = 1);
};

} // namespace gr::cfosync
