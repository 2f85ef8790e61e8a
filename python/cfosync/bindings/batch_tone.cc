// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch.h"

#include "kernel/check.h"
#include "kernel/tone/tone.h"

using namespace gr::cfosync::kernel;

namespace
{

constexpr Index samples_per_cache_line = 8;

py::dict estimate_tone(const Array<cfloat>& frames, double tone_freq, const std::string& method,
                       const std::string& mismatch, std::optional<double> max_cfo, int l0)
{
    const Index length = in_range("the length of the frames", frames.shape(1), 32, 1 << 20);
    ToneEstimator estimator({int(length), method, mismatch, l0});
    estimator.aim(in_range("tone_freq", tone_freq, -0.5, 0.5),
                  positive("max_cfo", max_cfo.value_or(0.5)));
    Results results(frames.shape(0));
    {
        const py::gil_scoped_release unlocked;
        for (std::size_t row = 0; row < results.size(); ++row) {
            const cfloat* frame = frames.data() + row * length;
            // The FFT reads in strides, which the processor would not fetch ahead.
            for (Index n = 0; n < length; n += samples_per_cache_line)
                __builtin_prefetch(frame + n);
            results[row] = estimator.estimate(frame);
        }
    }
    return columns(results, {"image_dbc", "image_floor_dbc", "gain_db", "phase_deg", "dc_i", "dc_q",
                             "carrier_phase_rad"});
}

// What the block would find, with its doubts from window to window.
py::list follow_tone(const Array<cfloat>& samples, int window, double tone_freq, double max_cfo)
{
    ToneScanner scanner(ToneEstimator({window, "mle", "none", 3}), window, window);
    scanner.estimator().aim(wrap(tone_freq), max_cfo);
    py::list records;
    for (const Estimate& found : scanner.scan_recording(samples.data(), samples.size())) {
        py::dict record("offset"_a = found.offset, "cfo"_a = found.cfo, "cfo_std"_a = found.cfo_std,
                        "snr_db"_a = found.snr_db, "power_db"_a = found.get("power_db"));
        if (found.doubtful())
            record["doubtful"] = true;
        if (found.doubt)
            record["doubt"] = found.doubt;
        records.append(record);
    }
    return records;
}

} // namespace

void bind_tone(py::module_& module)
{
    module.def("estimate_tone", &estimate_tone);
    module.def("follow_tone", &follow_tone);
}
