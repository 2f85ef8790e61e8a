#include "blocks/onebit_cfo_impl.h"

#include "kernel/check.h"
#include "kernel/onebit/onebit_scanner.h"
#include "stream/window_block.h"

namespace gr::cfosync
{
namespace
{

using kernel::OneBit;

class onebit_cfo_impl : public onebit_cfo, public WindowBlock
{
public:
    onebit_cfo_impl(std::unique_ptr<kernel::OneBitScanner> scanner,
                    const OneBit::Settings& settings, const PilotCutting& cutting,
                    const OneBit::Limits& limits, const RadioState& radio)
        : gr::block(settings.network ? "resr_cfo" : "onebit_cfo",
                    cutting.vector_input
                        ? gr::io_signature::make(1, 1, settings.antennas * sizeof(gr_complex))
                        : gr::io_signature::make(settings.antennas, settings.antennas,
                                                 sizeof(gr_complex)),
                    gr::io_signature::make(0, cutting.vector_input ? 0 : settings.antennas,
                                           sizeof(gr_complex))),
          WindowBlock(std::move(scanner), radio, settings.method, cutting.trigger_tag),
          d_limits(limits)
    {
        pass_limits();
    }

private:
    void pass_limits()
    {
        auto limits = d_limits;
        if (limits)
            limits = {limits->first / rate_unit(), limits->second / rate_unit()};
        scanner_as<kernel::OneBitScanner>().estimator().set_limits(limits);
    }

    void begin_segment(Cause cause) override
    {
        WindowBlock::begin_segment(cause);
        // The users keep sending on their own grid.
        if (const auto lost = samples_lost())
            scanner_as<kernel::OneBitScanner>().keep_grid(*lost);
        try {
            pass_limits();
        } catch (const std::invalid_argument& error) {
            warn_once(std::string("using the whole range at this rx_rate: ") + error.what());
        }
    }

    const OneBit::Limits d_limits;
};

} // namespace

onebit_cfo::sptr make_onebit_block(const OneBit::Settings& settings, const PilotCutting& cutting,
                                   const OneBit::Limits& limits, const RadioState& radio)
{
    auto estimator = std::make_unique<OneBit>(settings);
    kernel::require(cutting.period == 0 || cutting.period >= settings.length, "period",
                    "0, or pilot_len or more", cutting.period);
    kernel::require(cutting.start >= 0, "start", "0 or more", cutting.start);
    const Index period =
        cutting.trigger_tag.empty() ? std::max(cutting.period, settings.length) : 0;
    return gnuradio::make_block_sptr<onebit_cfo_impl>(
        std::make_unique<kernel::OneBitScanner>(std::move(estimator), period, cutting.start),
        settings, cutting, limits, radio);
}

onebit_cfo::sptr onebit_cfo::make(int users, int antennas, int pilot_len, const std::string& method,
                                  const std::vector<gr_complex>& pilots, bool vector_input,
                                  int period, int start, const std::string& trigger_tag,
                                  OneBit::Limits cfo_limits, double samp_rate, double center_freq)
{
    return make_onebit_block(
        {users, antennas, pilot_len, {pilots.begin(), pilots.end()}, method, {}},
        {vector_input, period, start, trigger_tag}, cfo_limits, RadioState(samp_rate, center_freq));
}

} // namespace gr::cfosync
