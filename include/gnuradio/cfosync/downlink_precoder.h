#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Sends several users' PDUs at once from an antenna array, as bursts of vectors.
 *
 * A PDU on `pdus` names its user in its metadata, under `user`. It waits until that user's channel
 * is known: given here, or on the port `channels`, as mumimo_equalizer publishes it. Each user
 * receives with schmidl_cox, an equaliser for one user and one antenna, and mumimo_decoder.
 */
class CFOSYNC_API downlink_precoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<downlink_precoder>;

    /*!
     * \param users how many are served at once, up to 8
     * \param antennas one element of the output vector each
     * \param data_symbols in a packet, after the training
     * \param method "zf" (zero forcing) or "mmse"
     * \param channels from each antenna to each user: (users, antennas), or (users, antennas,
     *        fft_len) with DC first; empty if they come as messages
     * \param snr_db for "mmse": the transmit power over a user's noise, with channels of unit power
     * \param modulation "bpsk", "qpsk", "16qam" or "64qam"
     * \param code_rate "1/2", "2/3", "3/4" or "5/6"
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param peak the largest magnitude that a sample may have; a radio clips at 1
     * \param max_waiting how many PDUs of a user may wait; further ones are dropped, with a message
     *        on `faults`
     */
    static sptr make(int users, int antennas, int data_symbols, const std::string& method = "zf",
                     const std::vector<gr_complex>& channels = {}, double snr_db = 10,
                     const std::string& modulation = "qpsk", const std::string& code_rate = "1/2",
                     int fft_len = 256, int cp_len = 32, double peak = 0.7, int max_waiting = 1024);

    //! The longest payload that fits a packet.
    virtual int max_bytes() const = 0;

    virtual void set_channels(const std::vector<gr_complex>& channels) = 0;
};

} // namespace gr::cfosync
