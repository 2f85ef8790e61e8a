// The kernels behind the batch calls. Python has checked and flattened the shapes.
#include "bindings.h"

#include "kernel/schmidl_cox.h"
#include "kernel/wifi.h"

using namespace gr::cfosync::kernel;

namespace
{

// One array per field. A cfo of NaN marks an entry that is not valid.
py::dict columns(const std::vector<Estimate>& estimates)
{
    const auto column = [&](auto field) {
        py::array_t<std::decay_t<decltype(estimates[0].*field)>> values(estimates.size());
        for (std::size_t row = 0; row < estimates.size(); ++row)
            values.mutable_data()[row] = estimates[row].*field;
        return values;
    };
    return py::dict("offset"_a = column(&Estimate::offset), "cfo"_a = column(&Estimate::cfo),
                    "cfo_std"_a = column(&Estimate::cfo_std),
                    "cfo_range"_a = column(&Estimate::cfo_range),
                    "snr_db"_a = column(&Estimate::snr_db));
}

py::dict scan(Scanner& scanner, const Array<cfloat>& samples)
{
    std::vector<Estimate> estimates;
    {
        const py::gil_scoped_release unlocked;
        estimates = scanner.scan_recording(samples.data(), samples.shape(1));
    }
    return columns(estimates);
}

py::dict detect_schmidl_cox(const Array<cfloat>& samples, int fft_len, int cp_len, bool even,
                            double false_alarm_rate, std::optional<double> threshold,
                            const std::vector<cfloat>& sync_word2, int refine_symbols)
{
    SchmidlCox scanner({fft_len, cp_len, even, int(samples.shape(0)), false_alarm_rate, sync_word2,
                        refine_symbols});
    scanner.set_threshold(threshold);
    return scan(scanner, samples);
}

py::dict detect_wifi(const Array<cfloat>& samples)
{
    Wifi scanner;
    return scan(scanner, samples);
}

} // namespace

void bind_batch(py::module_& module)
{
    module.def("detect_schmidl_cox", &detect_schmidl_cox);
    module.def("detect_wifi", &detect_wifi);
}
