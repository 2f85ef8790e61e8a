#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Separates uplink users whose carriers are each slightly off.
 *
 * Takes time-domain antenna streams with a `cfo_estimate` tag on each packet's first sample, as
 * schmidl_cox makes them. A packet is a preamble, P-matrix training and `data_symbols` symbols.
 * Each output holds one user's data carriers, lowest frequency first, as a tagged stream.
 * `estimates` has one record per user, and `faults` says why a user or a packet was lost.
 * `channels` has a PDU with each user's channel estimate: (antennas, fft_len), DC first.
 */
class CFOSYNC_API mumimo_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mumimo_equalizer>;

    /*!
     * \param users how many send at once, up to 8; one output each
     * \param antennas one input each; at least as many as users
     * \param data_symbols in a packet, after the training
     * \param method "none", "diagonal", "modified" or "ici": how much of the offsets' harm is
     *        undone, from least to most
     * \param zero_forcing null the other users instead of minimising the mean squared error
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param training fft_len values, DC first, zero on unused carriers; empty for the default
     * \param pilots one or more symbols of fft_len values, used in turn, zero off the pilots; empty
     *        for the default
     * \param cfo each user's whole offset in samp_rate's unit; empty to estimate them. Records on
     *        the port `offsets` set them too
     * \param noise_power per sample and antenna; estimated if absent
     * \param samp_rate samples per second; with 1, frequencies are in cycles per sample. An rx_rate
     *        tag overrides it
     * \param center_freq the radio's frequency in Hz, for the record's ppm; 0 if unknown. An
     *        rx_freq tag overrides it
     * \param preamble_symbols how many lie between the tag and the training
     * \param length_tag the key of the tag that gives each output packet's length
     * \param smooth average each channel estimate across carriers. It gains about 2 dB, if the
     *        echoes lie within the cyclic prefix
     * \param ignore_rx_rate keep samp_rate whatever an rx_rate tag says, as behind a resampler
     * \param threads how many share the work; the results do not depend on it
     */
    static sptr make(int users, int antennas, int data_symbols, const std::string& method = "ici",
                     bool zero_forcing = false, int fft_len = 256, int cp_len = 32,
                     const std::vector<gr_complex>& training = {},
                     const std::vector<gr_complex>& pilots = {},
                     const std::vector<double>& cfo = {}, std::optional<double> noise_power = {},
                     double samp_rate = 1, double center_freq = 0, int preamble_symbols = 1,
                     const std::string& length_tag = "packet_len", bool smooth = false,
                     bool ignore_rx_rate = false, int threads = 1);

    virtual void set_method(const std::string& method) = 0;
    virtual void set_cfo(const std::vector<double>& cfo) = 0;
};

} // namespace gr::cfosync
