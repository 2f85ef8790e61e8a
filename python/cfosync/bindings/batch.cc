// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch.h"

#include "kernel/core/resampler.h"

using gr::cfosync::kernel::Estimate;
using gr::cfosync::kernel::Guess;

py::dict columns(const Results& results, std::initializer_list<const char*> extras)
{
    const auto column = [&](auto absent, auto read) {
        py::array_t<decltype(absent)> values(results.size());
        auto* out = values.mutable_data();
        for (const auto& result : results)
            *out++ = result ? read(*result) : absent;
        return values;
    };
    const double nan = std::nan("");
    py::dict table("valid"_a = column(false, [](const Estimate&) { return true; }),
                   "doubtful"_a = column(true, std::mem_fn(&Estimate::doubtful)),
                   "cfo"_a = column(0.0, std::mem_fn(&Estimate::cfo)),
                   "cfo_std"_a = column(0.5, std::mem_fn(&Estimate::cfo_std)),
                   "cfo_range"_a = column(0.0, std::mem_fn(&Estimate::cfo_range)),
                   "snr_db"_a = column(nan, std::mem_fn(&Estimate::snr_db)));
    for (const char* key : extras)
        table[key] = column(nan, [&](const Estimate& estimate) { return estimate.get(key); });
    return table;
}

py::dict columns(const std::vector<Guess>& guesses)
{
    Results results;
    for (const auto& guess : guesses) {
        results.push_back(guess.estimate);
        if (!guess.valid)
            results.back()->doubt = "no signal stands out";
    }
    auto table = columns(results);
    std::transform(guesses.begin(), guesses.end(),
                   table["valid"].cast<Array<bool>>().mutable_data(), std::mem_fn(&Guess::valid));
    return table;
}

py::dict bursts_in(gr::cfosync::kernel::Scanner& scanner, const Array<gr_complex>& samples,
                   std::initializer_list<const char*> extras)
{
    std::deque<Estimate> estimates;
    {
        const py::gil_scoped_release unlocked;
        estimates = scanner.scan_recording(samples.data(), samples.shape(1));
    }
    py::array_t<gr::cfosync::kernel::Index> offsets(estimates.size());
    std::transform(estimates.begin(), estimates.end(), offsets.mutable_data(),
                   std::mem_fn(&Estimate::offset));
    auto table = columns(Results{estimates.begin(), estimates.end()}, extras);
    table["offset"] = offsets;
    return table;
}

void bind_batch(py::module_& module)
{
    module.def("resample", [](const Array<gr_complex>& samples, double step, double freq) {
        auto* out = new std::vector<gr_complex>;
        const py::capsule owner(
            out, [](void* held) { delete static_cast<std::vector<gr_complex>*>(held); });
        {
            const py::gil_scoped_release unlocked;
            *out =
                gr::cfosync::kernel::Resampler(step, freq).resample(samples.data(), samples.size());
        }
        return py::array_t<gr_complex>(out->size(), out->data(), owner);
    });
    bind_blind(module);
    bind_bursts(module);
    bind_mumimo(module);
    bind_onebit(module);
    bind_single_carrier(module);
    bind_tone(module);
}
