// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch.h"

#include "kernel/bursts/schmidl_cox.h"
#include "kernel/bursts/wifi_packets.h"

using namespace gr::cfosync::kernel;

namespace
{

py::dict scan(Scanner& scanner, const Array<cfloat>& samples,
              std::initializer_list<const char*> extras = {})
{
    std::vector<Estimate> estimates;
    {
        const py::gil_scoped_release unlocked;
        estimates = scanner.scan_recording(samples.data(), samples.shape(1));
    }
    py::array_t<Index> offsets(estimates.size());
    std::transform(estimates.begin(), estimates.end(), offsets.mutable_data(),
                   std::mem_fn(&Estimate::offset));
    auto table = columns(Results{estimates.begin(), estimates.end()}, extras);
    table["offset"] = offsets;
    return table;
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

py::dict detect_wifi(const Array<cfloat>& samples, bool whole_packet)
{
    const auto scanner = make_wifi(whole_packet);
    return whole_packet ? scan(*scanner, samples, {"length", "power_db"}) : scan(*scanner, samples);
}

} // namespace

void bind_bursts(py::module_& module)
{
    module.def("detect_schmidl_cox", &detect_schmidl_cox);
    module.def("detect_wifi", &detect_wifi);
}
