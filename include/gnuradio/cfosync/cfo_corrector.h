#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Removes the offset that records give, with no jump or drift in phase.
 *
 * A `cfo_estimate` tag acts on its own sample and a message on `estimates` when it arrives.
 * From there on it follows the ramp of a `cfo_rate`, as cfo_tracker gives one.
 * Records that are `applied`, or belong to another user, are skipped.
 */
class CFOSYNC_API cfo_corrector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<cfo_corrector>;

    /*!
     * \param user whose records to follow, from 0
     */
    static sptr make(int user = 0);
};

} // namespace gr::cfosync
