#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Keeps the sign of I and of Q: each becomes -1 if negative, else +1.
 */
class CFOSYNC_API onebit_quantizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<onebit_quantizer>;

    /*!
     * \param vlen samples in each item
     */
    static sptr make(int vlen = 1);
};

} // namespace gr::cfosync
