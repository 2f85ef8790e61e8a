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
 */
class CFOSYNC_API mumimo_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mumimo_equalizer>;

    /*!
     * \param method "none", "diagonal", "modified" or "ici"
     * \param training fft_len values, DC first, zero on unused carriers; empty for the default
     * \param pilots one or more symbols of fft_len values, used in turn, zero off the pilots
     * \param cfo each user's whole offset in samp_rate's unit; empty to estimate them. Records on
     *        the port `offsets` set them too
     * \param noise_power per sample and antenna; estimated if absent
     */
    static sptr make(int users, int antennas, int data_symbols, const std::string& method = "ici",
                     bool zero_forcing = false, int fft_len = 256, int cp_len = 32,
                     const std::vector<gr_complex>& training = {},
                     const std::vector<gr_complex>& pilots = {},
                     const std::vector<double>& cfo = {}, std::optional<double> noise_power = {},
                     double samp_rate = 1, double center_freq = 0, int preamble_symbols = 1,
                     const std::string& length_tag = "packet_len");

    virtual void set_method(const std::string& method) = 0;
    virtual void set_cfo(const std::vector<double>& cfo) = 0;
};

} // namespace gr::cfosync
