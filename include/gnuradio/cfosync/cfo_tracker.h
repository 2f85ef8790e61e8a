#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Smooths an estimator's records with a Kalman filter on offset and drift.
 *
 * Passes the samples on unchanged. In each `cfo_estimate` tag, `cfo` and `cfo_std` become the
 * filter's, at the tag's own sample, and `cfo_rate` is added, in cycles per sample squared. The
 * same record is published on `estimates`. Outliers are withheld, and four that agree are a jump.
 * Each user has a filter. `measurements` publishes every record as it came, with `outlier`.
 */
class CFOSYNC_API cfo_tracker : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<cfo_tracker>;

    /*!
     * It has no parameters: it learns from the records how steady the oscillator is.
     */
    static sptr make();
};

} // namespace gr::cfosync
