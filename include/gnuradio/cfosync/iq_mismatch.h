#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Adds IQ mismatch and DC.
 *
 * With g = 10^(gain_db / 20) and x = I + jQ, side "rx" gives I + j g Im(x exp(-j phase)) + dc and
 * side "tx" gives I + j g exp(j phase) Q + dc. The optional real filters act on the two branches:
 * after the mixer for "rx", before it for "tx".
 */
class CFOSYNC_API iq_mismatch : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<iq_mismatch>;

    /*!
     * \param gain_db the Q branch's gain over the I branch's
     * \param phase_deg how far the branches are from a right angle, in degrees
     * \param side "rx" or "tx": the kind of radio to imitate
     * \param dc added to every sample
     * \param i_taps the I branch's filter; empty for none
     * \param q_taps the Q branch's filter; empty for none
     */
    static sptr make(double gain_db, double phase_deg, const std::string& side = "rx",
                     gr_complex dc = 0, const std::vector<float>& i_taps = {},
                     const std::vector<float>& q_taps = {});

    virtual void set_gain_db(double gain_db) = 0;
    virtual void set_phase_deg(double phase_deg) = 0;
    virtual void set_dc(gr_complex dc) = 0;
    virtual void set_taps(const std::vector<float>& i_taps, const std::vector<float>& q_taps) = 0;
};

} // namespace gr::cfosync
