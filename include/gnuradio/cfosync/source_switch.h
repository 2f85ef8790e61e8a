// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Passes on a radio's samples if one is connected, and otherwise a simulation's.
 *
 * In GRC, enabling a USRP Source (select it and press E) is then the only step from a simulation to
 * the air. The unused simulation stalls, and so does whatever else reads it.
 *
 * \par Inputs
 * \li sim (complex): The simulation's streams. These inputs come first.
 * \li radio (complex): The radio's streams. Optional.
 *
 * \par Outputs
 * \li out (complex): The chosen streams.
 */
class CFOSYNC_API source_switch : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<source_switch>;

    /*!
     * \param channels (count) How many streams each of the two sources has.
     */
    static sptr make(int channels = 1);
};

} // namespace gr::cfosync
