#include "batch.h"
#include "network.h"

#include "blocks/blind_cfo_impl.h"

using namespace gr::cfosync;
using namespace gr::cfosync::kernel;

namespace
{

std::unique_ptr<Blind> make_estimator(int fft_len, int cp_len, const std::vector<int>& carriers,
                                      const std::string& method, const py::object& model)
{
    return std::make_unique<Blind>(OfdmLayout(fft_len, cp_len, carriers), method,
                                   wrap_network(model, 1));
}

py::dict estimate_blind(const Array<cfloat>& rows, int fft_len, int cp_len,
                        const std::vector<int>& carriers, const std::string& method,
                        const py::object& model)
{
    const auto estimator = make_estimator(fft_len, cp_len, carriers, method, model);
    const Index symbol = estimator->layout().symbol(), length = rows.shape(1);
    require(length > 0 && length % symbol == 0, "the length of samples",
            "a multiple of fft_len + cp_len", length);
    std::vector<Guess> guesses;
    {
        const py::gil_scoped_release unlocked;
        guesses = estimator->estimate_rows(rows.data(), rows.shape(0), length / symbol);
    }
    return columns(guesses);
}

blind_cfo::sptr blind_block(int fft_len, int cp_len, const std::vector<int>& carriers,
                            const std::string& method, const py::object& model, int symbols,
                            double samp_rate, double center_freq)
{
    return make_blind_block(make_estimator(fft_len, cp_len, carriers, method, model), method,
                            symbols, RadioState(samp_rate, center_freq));
}

} // namespace

void bind_blind(py::module_& module)
{
    bind_block<blind_cfo>(module, "blind_cfo", "Measure the offset of OFDM without pilots.");
    module.def("blind_block", &blind_block);
    module.def("estimate_blind", &estimate_blind);
    module.def("used_bins", [](int fft_len, int cp_len, const std::vector<int>& carriers) {
        return OfdmLayout(fft_len, cp_len, carriers).used;
    });
}
