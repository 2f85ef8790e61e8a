#include "kernel/blind/null_carriers.h"

#include "kernel/core/rotator.h"
#include "kernel/simd/correlate.h"

#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

// More symbols than this hardly make the answer surer.
constexpr Index most_symbols = 48;
// The FFT window starts this part of the prefix early, in case the timing is late.
constexpr Index early_part = 8;

// An unused carrier is busy if it stands this many deviations above the noise, and also by this
// share of a used carrier's power, which its neighbour's leakage does not reach.
constexpr double busy_deviations = 5, busy_share = 0.25;
// The best shift is sure if it leads by this many deviations. Without noise a tie would lead by
// rounding alone, hence the share of a used carrier's power.
constexpr double sure_deviations = 3, sure_share = 1e-4;

} // namespace

NullCarriers::NullCarriers(const OfdmLayout& layout)
    : d_size(layout.size), d_prefix(layout.prefix), d_nulls(layout.nulls()), d_fft(d_size),
      d_power(d_size + simd::slack), d_spectrum(d_size), d_running(2 * d_size + 1), d_leak(d_size)
{
    for (Index bin = 0; bin < d_size; ++bin)
        if (!layout.used[bin]) {
            if (d_runs.empty() || d_runs.back().second < bin)
                d_runs.emplace_back(bin, bin);
            ++d_runs.back().second;
        }
}

NullCarriers::Result NullCarriers::test(const Symbols& symbols, double fraction)
{
    const Index count = std::min<Index>(symbols.count(), most_symbols);
    const Rotator rotator(fraction / d_size);
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0);
    for (Index k = 0; k < count; ++k) {
        rotator.apply(symbols[k * symbols.count() / count] + d_prefix - d_prefix / early_part,
                      d_fft.in(), d_size);
        simd::powers(d_fft.run(), d_size, d_power.data());
        for (Index bin = 0; bin < d_size; ++bin)
            d_spectrum[bin] += d_power[bin];
    }
    for (Index bin = 0; bin < 2 * d_size; ++bin)
        d_running[bin + 1] = d_running[bin] + d_spectrum[bin < d_size ? bin : bin - d_size];
    std::fill(d_leak.begin(), d_leak.end(), 0.0);
    for (const auto& [first, last] : d_runs)
        for (Index shift = 0; shift < d_size; ++shift)
            d_leak[shift] += d_running[last + shift] - d_running[first + shift];

    const auto best = std::min_element(d_leak.begin(), d_leak.end());
    const Index shift = best - d_leak.begin(), used = d_size - d_nulls;
    const double mean = d_running[d_size] / d_size, noise = *best / d_nulls + 1e-9 * mean;
    const double busy = (d_running[d_size] - *best) / used, least = std::exchange(*best, HUGE_VAL);
    // A rival is out only if it would put an unused carrier where there is clearly more than noise.
    const double lead = *std::min_element(d_leak.begin(), d_leak.end()) - least;
    const double edges = d_runs.size() - (d_runs[0].first == 0 && d_runs.back().second == d_size);
    const double doubt = noise * std::sqrt(2 * edges / count);
    // A busy carrier at the edge of an empty run means that the list is wrong, and so may we be.
    double busiest_edge = 0;
    for (const auto& [first, last] : d_runs)
        for (const Index bin : {first, last - 1})
            if (bin != 0) // where a transmitter's oscillator leaks
                busiest_edge = std::max(busiest_edge, d_spectrum[(bin + shift) % d_size]);
    const bool fits = busiest_edge < noise * (1 + busy_deviations / std::sqrt(count)) +
                                         busy_share * (busy - noise);
    return {shift < (d_size + 1) / 2 ? shift : shift - d_size,
            fits && lead > sure_deviations * doubt + sure_share * busy, mean / noise - 1,
            count * (d_nulls * std::log(mean / noise) + used * std::log(mean / busy))};
}

} // namespace gr::cfosync::kernel
