// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

namespace gr::cfosync
{

/*!
 * \brief Adds IQ mismatch and a DC offset.
 *
 * Let x = I + jQ be the input, and g = 10^(`gain_db` / 20). Let p be `phase_deg`, in radians.
 *
 * A receiver gives y = I + j g Im(x exp(-j p)) + `dc`.
 *
 * A transmitter gives y = I + j g exp(j p) Q + `dc`.
 *
 * For example, 1 dB and 5 degrees put the image at -22.8 dBc.
 *
 * Branch filters make the mismatch depend on frequency. In a receiver they act after the mixer,
 * before DC is added. In a transmitter they act on I and Q of the input.
 *
 * \par Inputs
 * \li in (complex): The clean samples.
 *
 * \par Outputs
 * \li out (complex): The impaired samples.
 */
class CFOSYNC_API iq_mismatch : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<iq_mismatch>;

    /*!
     * \param gain_db (dB) The gain of the Q branch over that of the I branch.
     * \param phase_deg (degrees) How far the two branches are from a right angle.
     * \param side The kind of radio to imitate: "rx" or "tx".
     * \param dc (amplitude) The offset that is added to every sample.
     * \param i_taps (ratio) The real taps of the I branch's filter. Empty means no filter.
     * \param q_taps (ratio) The real taps of the Q branch's filter. Empty means no filter.
     */
    static sptr make(double gain_db, double phase_deg, const std::string& side = "rx",
                     gr_complex dc = 0, const std::vector<float>& i_taps = {},
                     const std::vector<float>& q_taps = {});

    //! Changes the gain mismatch.
    virtual void set_gain_db(double gain_db) = 0;
    //! Changes the phase mismatch.
    virtual void set_phase_deg(double phase_deg) = 0;
    //! Changes the DC offset.
    virtual void set_dc(gr_complex dc) = 0;
    //! Changes both branch filters.
    virtual void set_taps(const std::vector<float>& i_taps, const std::vector<float>& q_taps) = 0;
};

} // namespace gr::cfosync
