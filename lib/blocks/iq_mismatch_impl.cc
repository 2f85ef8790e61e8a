// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/iq_mismatch.h>

#include "kernel/iq/iq_mismatch.h"

namespace gr::cfosync
{
namespace
{

using Settings = kernel::IqMismatch::Settings;

class iq_mismatch_impl : public iq_mismatch
{
public:
    explicit iq_mismatch_impl(const Settings& settings)
        : gr::sync_block("iq_mismatch", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_kernel(settings)
    {
    }

    void set_gain_db(double gain_db) override
    {
        change([&](Settings& settings) { settings.gain_db = gain_db; });
    }

    void set_phase_deg(double phase_deg) override
    {
        change([&](Settings& settings) { settings.phase_deg = phase_deg; });
    }

    void set_dc(gr_complex dc) override
    {
        change([&](Settings& settings) { settings.dc = dc; });
    }

    void set_taps(const std::vector<float>& i_taps, const std::vector<float>& q_taps) override
    {
        change([&](Settings& settings) {
            settings.i_taps = i_taps;
            settings.q_taps = q_taps;
        });
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        if (nitems_read(0) == 0)
            d_kernel.reset();
        d_kernel.apply(static_cast<const gr_complex*>(inputs[0]),
                       static_cast<gr_complex*>(outputs[0]), count);
        return count;
    }

private:
    template <typename Edit>
    void change(Edit edit)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        Settings settings = d_kernel.settings();
        edit(settings);
        d_kernel.configure(settings);
    }

    kernel::IqMismatch d_kernel;
};

} // namespace

iq_mismatch::sptr iq_mismatch::make(double gain_db, double phase_deg, const std::string& side,
                                    gr_complex dc, const std::vector<float>& i_taps,
                                    const std::vector<float>& q_taps)
{
    return gnuradio::make_block_sptr<iq_mismatch_impl>(
        Settings{gain_db, phase_deg, side, dc, i_taps, q_taps});
}

} // namespace gr::cfosync
