#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Measures each user's offset from pilot blocks on an antenna array with 1-bit converters.
 *
 * Input that is not yet 1-bit is quantised. Each pilot block gives one record per user on
 * `estimates`. With separate streams, outputs that are connected pass the antennas on, tagged.
 */
class CFOSYNC_API onebit_cfo : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<onebit_cfo>;

    /*!
     * \param method "mle" (the likelihood of the signs) or "ls"
     * \param pilots users x pilot_len values, user by user; empty for the default chirps
     * \param vector_input one stream of vectors, one element per antenna, instead of a stream each
     * \param period samples from one pilot block to the next; 0 is pilot_len
     * \param start samples before the first
     * \param trigger_tag if not empty, blocks start at tags with this key instead
     * \param cfo_limits the lowest and highest offset, in samp_rate's unit; by default half a cycle
     *        per block either way
     */
    static sptr make(int users = 2, int antennas = 32, int pilot_len = 32,
                     const std::string& method = "mle", const std::vector<gr_complex>& pilots = {},
                     bool vector_input = false, int period = 0, int start = 0,
                     const std::string& trigger_tag = "",
                     std::optional<std::pair<double, double>> cfo_limits = {}, double samp_rate = 1,
                     double center_freq = 0);
};

} // namespace gr::cfosync
