// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that can hold a Python model. Factories in Python load that, and call these.
#include "onebit.h"

#include "blocks/blind_cfo_impl.h"
#include "blocks/onebit_cfo_impl.h"

using namespace gr::cfosync;
using namespace gr::cfosync::kernel;

namespace
{

blind_cfo::sptr blind_block(int fft_len, int cp_len, const std::vector<int>& carriers,
                            const std::string& method, const py::object& model, int symbols,
                            double samp_rate, double center_freq, bool ignore_rx_rate)
{
    return make_blind_block(std::make_unique<Blind>(OfdmLayout(fft_len, cp_len, carriers), method,
                                                    wrap_network(model, 1, Caller::block)),
                            method, symbols, RadioState(samp_rate, center_freq, ignore_rx_rate));
}

onebit_cfo::sptr resr_block(const py::object& model, const Array<cdouble>& pilots, int antennas,
                            bool vector_input, int period, int start,
                            const std::string& trigger_tag, const GivenLimits& limits,
                            double samp_rate, double center_freq, const std::string& timing,
                            int repeats, bool ignore_rx_rate, int threads)
{
    return make_onebit_block(array_settings(pilots, antennas, "resr", model, Caller::block), "resr",
                             {vector_input, period, start, trigger_tag, timing, repeats, threads},
                             limits, RadioState(samp_rate, center_freq, ignore_rx_rate));
}

} // namespace

void bind_network_blocks(py::module_& module)
{
    bind_block<blind_cfo>(module, "blind_cfo", "Measure the offset of OFDM without pilots.");
    module.def("blind_block", &blind_block);
    module.def("begin_survey", &begin_survey);
    module.def("resr_block", &resr_block);
}
