#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Turns one user's output of mumimo_equalizer into PDUs.
 *
 * Decisions are soft, and weighted by each carrier's noise. Each PDU on `pdus` has the user's
 * record as its metadata. A packet that fails its CRC gives a message on `faults` instead.
 */
class CFOSYNC_API mumimo_decoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mumimo_decoder>;

    /*!
     * \param data_symbols in a packet, after the training
     * \param modulation "bpsk", "qpsk", "16qam" or "64qam"
     * \param code_rate "1/2", "2/3", "3/4" or "5/6"
     * \param length_tag the key of the tag that gives each packet's length
     */
    static sptr make(int data_symbols, const std::string& modulation = "qpsk",
                     const std::string& code_rate = "1/2",
                     const std::string& length_tag = "packet_len");

    //! How many PDUs it has published, and how many packets have failed their CRC.
    virtual std::uint64_t packets() const = 0;
    virtual std::uint64_t crc_failures() const = 0;
};

} // namespace gr::cfosync
