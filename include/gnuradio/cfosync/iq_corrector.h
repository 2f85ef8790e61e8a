#pragma once

#include <gnuradio/cfosync/api.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::cfosync
{

/*!
 * \brief Removes receiver IQ mismatch and DC: the inverse of iq_mismatch with side "rx".
 *
 * Blindly, it also learns mismatch that varies with frequency, such as a delay between I and Q.
 */
class CFOSYNC_API iq_corrector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<iq_corrector>;

    /*!
     * \param gain_db the Q branch's gain over the I branch's, if known
     * \param phase_deg how far the branches are from a right angle, in degrees, if known
     * \param dc the offset that the receiver adds to every sample, if known
     * \param mode where the values come from: "given", "records" (of ls_dft_cfo, by tag or
     *        message), "blind" (the signal's circularity), or "auto": given if any value is, else
     *        blind until a record arrives. "dc" removes DC alone, and learns it within one gap
     * between bursts
     * \param time_constant how many samples the blind estimate remembers
     */
    static sptr make(std::optional<double> gain_db = {}, std::optional<double> phase_deg = {},
                     std::optional<gr_complex> dc = {}, const std::string& mode = "auto",
                     double time_constant = 4e6);

    virtual void set_gain_db(double gain_db) = 0;
    virtual void set_phase_deg(double phase_deg) = 0;
    virtual void set_dc(gr_complex dc) = 0;

    //! The values now being removed; at 0 Hz, if they vary with frequency.
    virtual double gain_db() = 0;
    virtual double phase_deg() = 0;
    virtual gr_complex dc() = 0;
};

} // namespace gr::cfosync
