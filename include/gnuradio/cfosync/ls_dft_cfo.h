#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Measures a tone's offset from its nominal frequency, in spite of an IQ image and DC.
 *
 * Passes the samples on unchanged, with a `cfo_estimate` tag on the first sample of each window
 * that holds a tone, and publishes the same record on `estimates`. Frequencies are in samp_rate's
 * unit.
 */
class CFOSYNC_API ls_dft_cfo : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ls_dft_cfo>;

    /*!
     * \param fft_len samples in a window
     * \param tone_freq where the tone would lie without an offset
     * \param method "mle", or "ls_dft" for the closed form
     * \param mismatch "rx" (image mirrored about DC, and DC), "tx" (image 2 tone_freq below) or
     *        "none"
     * \param samp_rate samples per second; with 1, frequencies are in cycles per sample. An rx_rate
     *        tag overrides it
     * \param center_freq the radio's frequency in Hz, for the record's ppm; 0 if unknown. An
     *        rx_freq tag overrides it
     * \param hop samples from one window to the next; 0 is fft_len
     * \param max_cfo search only this far from tone_freq; the whole band if absent
     * \param trigger_tag if not empty, windows start at tags with this key instead of every hop
     * \param l0 how many bins either side of the peak the closed form uses
     * \param ignore_rx_rate keep samp_rate whatever an rx_rate tag says, as behind a resampler
     */
    static sptr make(int fft_len, double tone_freq, const std::string& method = "mle",
                     const std::string& mismatch = "rx", double samp_rate = 1,
                     double center_freq = 0, int hop = 0, std::optional<double> max_cfo = {},
                     const std::string& trigger_tag = "", int l0 = 3, bool ignore_rx_rate = false);

    virtual void set_tone_freq(double tone_freq) = 0;
};

} // namespace gr::cfosync
