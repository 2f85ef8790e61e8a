// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Imitates a pair of 1-bit converters: it keeps the sign of I and of Q.
 *
 * Each becomes -1 if it is negative, and +1 otherwise. Zero and NaN become +1. The output's power
 * is 2.
 *
 * \par Inputs
 * \li in (complex): The samples.
 *
 * \par Outputs
 * \li out (complex): Their signs.
 */
class CFOSYNC_API onebit_quantizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<onebit_quantizer>;

    /*!
     * \param vlen (samples) The length of each item.
     */
    static sptr make(int vlen = 1);
};

} // namespace gr::cfosync
