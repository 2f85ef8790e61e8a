#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Turns the records on `estimates` into a stream: one float, the value of `key`, for each.
 */
class CFOSYNC_API estimate_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<estimate_probe>;

    /*!
     * \param key the record's key whose value goes out
     * \param user take this user's records only; -1 takes all
     */
    static sptr make(const std::string& key = "cfo_hz", int user = -1);
};

} // namespace gr::cfosync
