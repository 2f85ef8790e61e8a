#include <gnuradio/cfosync/iq_corrector.h>

#include "kernel/check.h"
#include "kernel/core/dc_remover.h"
#include "kernel/iq/blind_iq.h"
#include "stream/tag_driven_block.h"

namespace gr::cfosync
{
namespace
{

using kernel::ReceiverError;
enum class Mode { automatic, given, records, blind, dc };

constexpr double most_gain_db = 40, most_phase_deg = 80;

// A tone in the noise or on top of its image says nothing about the mismatch: usual images are at
// about this level, and a record must see below it.
constexpr double highest_image_floor_dbc = -30;

class iq_corrector_impl : public iq_corrector, public TagDrivenBlock
{
public:
    iq_corrector_impl(Mode mode, double time_constant)
        : gr::sync_block("iq_corrector", stream(), stream()), d_mode(mode), d_blind(time_constant)
    {
    }

    void set_gain_db(double gain_db) override
    {
        give(&ReceiverError::gain_db,
             kernel::in_range("gain_db", gain_db, -most_gain_db, most_gain_db));
    }

    void set_phase_deg(double phase_deg) override
    {
        give(&ReceiverError::phase_deg,
             kernel::in_range("phase_deg", phase_deg, -most_phase_deg, most_phase_deg));
    }

    void set_dc(gr_complex dc) override
    {
        kernel::finite("dc", std::abs(dc));
        give(&ReceiverError::dc, kernel::cdouble(dc));
    }

    double gain_db() override { return current().gain_db; }
    double phase_deg() override { return current().phase_deg; }
    gr_complex dc() override { return gr_complex(current().dc); }

private:
    template <typename T>
    void give(T ReceiverError::* part, T value)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        d_given.*part = value;
        if (d_mode == Mode::automatic)
            d_mode = Mode::given;
        d_learning = d_mode == Mode::blind;
        if (!d_learning)
            adopt(d_given);
    }

    ReceiverError current()
    {
        const gr::thread::scoped_lock lock(d_setlock);
        return d_mode == Mode::dc ? ReceiverError{0, 0, d_dc.dc()} : d_error;
    }

    void adopt(const ReceiverError& error)
    {
        d_error = error;
        d_map = error.inverse();
    }

    void reset() override
    {
        d_learning = d_mode == Mode::automatic || d_mode == Mode::blind;
        d_blind.reset();
        d_dc = {};
        adopt(d_learning ? ReceiverError{} : d_given);
    }

    bool use(const pmt::pmt_t& record) override
    {
        if (d_mode != Mode::automatic && d_mode != Mode::records)
            return true;
        const auto number = [&](const char* key) {
            return finite_number(field(record, pmt::intern(key)));
        };
        const auto gain = number("gain_db"), phase = number("phase_deg");
        if (!gain || !phase)
            return number("cfo").has_value(); // another estimator's record
        const kernel::cdouble dc(number("dc_i").value_or(0), number("dc_q").value_or(0));
        if (std::abs(*gain) <= most_gain_db && std::abs(*phase) <= most_phase_deg &&
            std::abs(dc) < 1e30 &&
            number("image_floor_dbc").value_or(-HUGE_VAL) < highest_image_floor_dbc) {
            d_learning = false;
            adopt({*gain, *phase, dc});
        }
        return true;
    }

    void process(const gr_complex* in, gr_complex* out, Index count) override
    {
        if (d_mode == Mode::dc)
            return d_dc.apply(in, out, count);
        for (Index done = 0; done < count;) {
            const Index run = d_learning ? std::min(count - done, d_blind.wanted()) : count - done;
            kernel::simd::map_iq(in + done, out + done, run, d_map);
            if (d_learning && d_blind.observe(in + done, run))
                adopt(d_blind.error());
            done += run;
        }
    }

    Mode d_mode;
    kernel::BlindIq d_blind;
    kernel::DcRemover d_dc;
    bool d_learning = false;
    ReceiverError d_given, d_error;
    kernel::simd::IqMap d_map;
};

} // namespace

iq_corrector::sptr iq_corrector::make(std::optional<double> gain_db,
                                      std::optional<double> phase_deg, std::optional<gr_complex> dc,
                                      const std::string& mode, double time_constant)
{
    auto block = gnuradio::make_block_sptr<iq_corrector_impl>(
        kernel::choose<Mode>("mode", mode,
                             {{"auto", Mode::automatic},
                              {"given", Mode::given},
                              {"records", Mode::records},
                              {"blind", Mode::blind},
                              {"dc", Mode::dc}}),
        time_constant);
    if (gain_db)
        block->set_gain_db(*gain_db);
    if (phase_deg)
        block->set_phase_deg(*phase_deg);
    if (dc)
        block->set_dc(*dc);
    return block;
}

} // namespace gr::cfosync
