#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

namespace gr::cfosync
{

/*!
 * \brief Writes the records on `estimates` to a file: CSV if its name ends in .csv, else JSON
 * Lines.
 */
class CFOSYNC_API estimate_sink : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<estimate_sink>;

    /*!
     * \param path the file to write
     * \param append add to an existing file instead of replacing it
     */
    static sptr make(const std::string& path, bool append = false);
};

} // namespace gr::cfosync
