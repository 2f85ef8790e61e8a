#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Measures each user's offset from its pilot, at an antenna array with 1-bit converters.
 *
 * Input that is not yet 1-bit is quantised. Each pilot, or each window of repeated pilots, gives
 * one record per user on `estimates`. With separate streams, outputs that are connected pass the
 * antennas on, tagged.
 */
class CFOSYNC_API onebit_cfo : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<onebit_cfo>;

    /*!
     * \param users how many send at once, up to 8
     * \param antennas how many receive
     * \param pilot_len samples in a pilot
     * \param method "mle" (the likelihood of the signs) or "ls" (least squares)
     * \param pilots users x pilot_len values, user by user; empty for the default chirps
     * \param vector_input one stream of vectors, one element per antenna, instead of a stream each
     * \param period samples from one pilot to the next; 0 is pilot_len
     * \param start samples before the first pilot
     * \param trigger_tag if not empty, pilots start at tags with this key instead
     * \param cfo_limits the lowest and highest offset, in samp_rate's unit; by default half a cycle
     *        per pilot either way. Repeated pilots of kind "random" allow up to 5
     * \param samp_rate samples per second; with 1, frequencies are in cycles per sample. An rx_rate
     *        tag overrides it
     * \param center_freq the radio's frequency in Hz, for the record's ppm; 0 if unknown. An
     *        rx_freq tag overrides it
     * \param timing "given": the pilots lie exactly where period, start or trigger_tag say.
     *        "repeated": each user sends its pilot over and over, from its own start. "bursts": one
     *        pilot from each user at unknown times, the users within 8 samples of each other
     * \param repeats with timing "repeated", how many pilots make one window
     * \param ignore_rx_rate keep samp_rate whatever an rx_rate tag says, as behind a resampler
     * \param threads how many share the work; the results do not depend on it. More than one needs
     * timing "given"
     */
    static sptr make(int users = 2, int antennas = 32, int pilot_len = 32,
                     const std::string& method = "mle", const std::vector<gr_complex>& pilots = {},
                     bool vector_input = false, int period = 0, int start = 0,
                     const std::string& trigger_tag = "",
                     std::optional<std::pair<double, double>> cfo_limits = {}, double samp_rate = 1,
                     double center_freq = 0, const std::string& timing = "given", int repeats = 8,
                     bool ignore_rx_rate = false, int threads = 1);
};

} // namespace gr::cfosync
