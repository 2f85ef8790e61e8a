#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Sends one uplink user's PDUs as packets that arrive in step with the other users'.
 *
 * PDUs of bytes on `pdus` wait for a trigger. Each trigger's record on `estimates` sends one as a
 * timed burst, with this radio's carrier and clock error removed. With nothing connected to
 * `estimates`, PDUs go at once, untimed. `faults` says why a PDU or a reply was dropped; connect
 * the USRP sink's `async_msgs` to hear of late bursts there too.
 */
class CFOSYNC_API mumimo_transmitter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mumimo_transmitter>;

    /*!
     * \param users how many send at once, up to 8
     * \param user which of them this is, from 0
     * \param data_symbols in a packet, after the training
     * \param reply_delay seconds from the trigger's first sample to the packet's
     * \param samp_rate samples per second
     * \param center_freq the radio's frequency in Hz. It gives the clock's error if a record has no
     *        ppm
     * \param modulation "bpsk", "qpsk", "16qam" or "64qam"
     * \param code_rate "1/2", "2/3", "3/4" or "5/6"
     * \param fft_len samples in a symbol, without its cyclic prefix
     * \param cp_len samples in the cyclic prefix
     * \param peak the largest magnitude that a sample may have; a radio clips at 1
     * \param max_waiting how many PDUs of a user may wait; further ones are dropped, with a message
     *        on `faults`
     */
    static sptr make(int users, int user, int data_symbols, double reply_delay, double samp_rate,
                     double center_freq, const std::string& modulation = "qpsk",
                     const std::string& code_rate = "1/2", int fft_len = 256, int cp_len = 32,
                     double peak = 0.7, int max_waiting = 1024);

    //! The longest payload that fits a packet.
    virtual int max_bytes() const = 0;
};

} // namespace gr::cfosync
