// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Finds 802.11 packets, and cuts them into symbols for gr-ieee802-11's receiver.
 *
 * It replaces the eleven blocks before that receiver's Stream to Vector. It removes the CFO and DC.
 *
 * \par Inputs
 * \li in (complex): The received samples. Their rate must equal the channel's width.
 *
 * \par Outputs
 * \li out (complex): Each packet's two long training symbols, then its later symbols without their
 *     cyclic prefixes. A packet ends at the next one, or after 540 symbols. Input tags do not pass.
 *
 * \par Tags
 * \li wifi_start: The CFO in radians per sample, on each packet's first output sample.
 */
class CFOSYNC_API wifi_frames : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wifi_frames>;

    static sptr make();
};

} // namespace gr::cfosync
