#include "batch.h"
#include "onebit.h"

using namespace gr::cfosync::kernel;

namespace
{

py::dict estimate_onebit(const Array<cfloat>& blocks, const Array<cdouble>& pilots,
                         const std::string& method, const py::object& model,
                         const OneBit::Limits& limits)
{
    OneBit estimator(onebit_settings(pilots, int(blocks.shape(1)), method, model));
    estimator.set_limits(limits);
    std::vector<Guess> guesses(blocks.shape(0) * pilots.shape(0));
    {
        const py::gil_scoped_release unlocked;
        estimator.estimate(blocks.data(), blocks.shape(0), guesses.data());
    }
    return columns(guesses);
}

} // namespace

void bind_onebit(py::module_& module)
{
    module.def("onebit_pilots", [](int users, int length) {
        const auto pilots = onebit_pilots(users, length);
        return Array<cdouble>({users, length}, pilots.data());
    });
    module.def("estimate_onebit", &estimate_onebit);
}
