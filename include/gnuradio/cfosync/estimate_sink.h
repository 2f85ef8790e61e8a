// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Writes each record to a file as it arrives, one to a line.
 *
 * Every line has `format_version` 1. The block never drops a record: it makes the sender wait
 * instead.
 *
 * Give each estimator its own sink. GNU Radio ends a message block when the first of its senders
 * ends.
 *
 * \par Inputs
 * \li estimates (message): An estimator's records.
 */
class CFOSYNC_API estimate_sink : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<estimate_sink>;

    /*!
     * \param path The file to write. It is CSV if the name ends in .csv, and JSON Lines otherwise.
     * \param append Add to an existing file instead of replacing it.
     */
    static sptr make(const std::string& path, bool append = false);
};

} // namespace gr::cfosync
