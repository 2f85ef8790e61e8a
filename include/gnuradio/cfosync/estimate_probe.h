// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Turns records into a stream of numbers, for the stock number and time sinks.
 *
 * Give each estimator its own probe. GNU Radio ends a message block when the first of its senders
 * ends.
 *
 * \par Inputs
 * \li estimates (message): An estimator's records.
 *
 * \par Outputs
 * \li out (float): One value per record.
 */
class CFOSYNC_API estimate_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<estimate_probe>;

    /*!
     * \param key The record key to send out. Any numeric key will do, such as `cfo_hz`, `ppm`,
     *        `snr_db` or `cfo_std`.
     * \param user (index) Take only this user's records. -1 takes all.
     */
    static sptr make(const std::string& key = "cfo_hz", int user = -1);
};

} // namespace gr::cfosync
