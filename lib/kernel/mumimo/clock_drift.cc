// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/mumimo/clock_drift.h"

#include "kernel/core/rotator.h"

namespace gr::cfosync::kernel
{
namespace
{

// In symbols. Over so few, even the steepest slope turns an edge carrier by under a half cycle.
constexpr Index first_span = 8;

} // namespace

// A line in time through each pilot's phase, on which the training counts as points at zero; then
// a line in frequency through their rates. The span doubles, so that no phase can wrap unseen.
ClockDrift ClockDrift::measure(const CarrierLayout& layout, int training, Index data_symbols,
                               const cfloat* symbols, const float* variance, double noise)
{
    const Index size = layout.size();
    const double first_age = (training + 1) / 2.0;
    ClockDrift drift;
    for (Index span = 0; span < data_symbols;) {
        span = std::min(std::max<Index>(2 * span, first_span), data_symbols);
        const double mean_age = first_age + (span - 1) / 2.0,
                     share = double(span) / (span + training);
        const double spread =
            span * (span * span - 1) / 12.0 + training * share * mean_age * mean_age;
        double weights = 0, carriers = 0, squares = 0, rates = 0, products = 0;
        for (const Index bin : layout.pilot_bins()) {
            const double carrier = bin < (size + 1) / 2 ? bin : bin - size;
            cdouble back = 1, step = 1;
            if (drift.slope != 0) {
                back = std::polar(1.0, -(drift.rate + drift.slope * carrier) * first_age);
                step = std::polar(1.0, -(drift.rate + drift.slope * carrier));
            }
            double rate = 0;
            for (Index t = 0; t < span; ++t, back *= step) {
                const cdouble seen = symbols[t * size + bin] / layout.pilots(t)[bin];
                rate += (seen * back).imag() * (first_age + t - share * mean_age);
            }
            const double weight = power(layout.pilots(0)[bin]) / variance[bin];
            weights += weight;
            carriers += weight * carrier;
            squares += weight * carrier * carrier;
            rates += weight * rate;
            products += weight * carrier * rate;
        }
        const double leverage = squares - carriers * carriers / weights;
        if (!(leverage > 0) || !std::isfinite(leverage + products))
            return {};
        const double change = (products - carriers * rates / weights) / (leverage * spread);
        drift.slope += change;
        drift.rate += (rates / spread - change * carriers) / weights;
        drift.weight = 2 * spread * leverage / noise;
    }
    return drift;
}

void ClockDrift::pool(const ClockDrift& other)
{
    weight += other.weight;
    if (other.weight > 0)
        slope += (other.slope - slope) * other.weight / weight;
}

void ClockDrift::remove(const cfloat* in, cfloat* out, Index bins, double age) const
{
    const Index above = (bins + 1) / 2;
    Rotator rotator(slope * age / two_pi);
    rotator.apply(in, out, above);
    rotator.advance(above - bins);
    rotator.apply(in + above, out + above, bins - above);
    const cfloat back(std::polar(1.0, -rate * age));
    for (Index bin = 0; rate != 0 && bin < bins; ++bin)
        out[bin] *= back;
}

} // namespace gr::cfosync::kernel
