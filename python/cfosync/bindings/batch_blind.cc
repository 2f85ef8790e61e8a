// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch.h"
#include "network.h"

#include "kernel/blind/blind.h"

using namespace gr::cfosync::kernel;

namespace
{

py::dict estimate_blind(const Array<cfloat>& rows, int fft_len, int cp_len,
                        const std::vector<int>& carriers, const std::string& method,
                        const py::object& model)
{
    Blind estimator(OfdmLayout(fft_len, cp_len, carriers), method, wrap_network(model, 1));
    const Index symbol = estimator.layout().symbol(), length = rows.shape(1);
    require(length > 0 && length % symbol == 0, "the length of samples",
            "a multiple of fft_len + cp_len", length);
    std::vector<Guess> guesses;
    {
        const py::gil_scoped_release unlocked;
        guesses = estimator.estimate_rows(rows.data(), rows.shape(0), length / symbol);
    }
    return columns(guesses);
}

} // namespace

void bind_blind(py::module_& module)
{
    module.def("estimate_blind", &estimate_blind);
    module.def("used_bins", [](int fft_len, int cp_len, const std::vector<int>& carriers) {
        return OfdmLayout(fft_len, cp_len, carriers).used;
    });
}
