#include "batch.h"
#include "network.h"

#include "blocks/onebit_cfo_impl.h"

using namespace gr::cfosync;
using namespace gr::cfosync::kernel;

namespace
{

OneBit::Settings settings_for(const Array<cdouble>& pilots, int antennas, const std::string& method,
                              const py::object& model)
{
    const int users = int(pilots.shape(0)), length = int(pilots.shape(1));
    return {users, antennas, length, flat(pilots), method, wrap_network(model, users)};
}

py::dict estimate_onebit(const Array<cfloat>& blocks, const Array<cdouble>& pilots,
                         const std::string& method, const py::object& model,
                         const OneBit::Limits& limits)
{
    OneBit estimator(settings_for(pilots, int(blocks.shape(1)), method, model));
    estimator.set_limits(limits);
    std::vector<Guess> users(blocks.shape(0) * pilots.shape(0));
    {
        const py::gil_scoped_release unlocked;
        estimator.estimate(blocks.data(), blocks.shape(0), users.data());
    }
    return columns(users);
}

onebit_cfo::sptr resr_block(const py::object& model, int antennas, bool vector_input, int period,
                            int start, const std::string& trigger_tag, const OneBit::Limits& limits,
                            double samp_rate, double center_freq)
{
    return make_onebit_block(
        settings_for(model.attr("pilots").cast<Array<cdouble>>(), antennas, "resr", model),
        {vector_input, period, start, trigger_tag}, limits, RadioState(samp_rate, center_freq));
}

} // namespace

void bind_onebit(py::module_& module)
{
    module.def("onebit_pilots", [](int users, int length) {
        const auto pilots = onebit_pilots(users, length);
        return Array<cdouble>({users, length}, pilots.data());
    });
    module.def("estimate_onebit", &estimate_onebit);
    module.def("resr_block", &resr_block);
}
