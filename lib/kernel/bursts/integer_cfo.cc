#include "kernel/bursts/integer_cfo.h"

#include "kernel/check.h"
#include "kernel/core/rotator.h"

namespace gr::cfosync::kernel
{

IntegerCfo::IntegerCfo(const std::vector<cfloat>& word)
    : d_size(word.size()), d_forward(d_size), d_inverse(d_size, Fft::inverse), d_products(d_size)
{
    const auto carrier = [&](Index bin) {
        const cdouble value = word[(bin + d_size / 2) % d_size];
        return value == 0.0 ? cfloat{} : cfloat(value / finite("sync_word2", std::abs(value)));
    };
    Index most_pairs = 0;
    for (Index spacing = 1; spacing <= 4; ++spacing) {
        Index pairs = 0;
        for (Index bin = 0; bin < d_size; ++bin)
            pairs += carrier(bin) != 0.f && carrier(bin + spacing) != 0.f;
        if (pairs > 1.5 * most_pairs) {
            most_pairs = pairs;
            d_spacing = spacing;
        }
    }
    require(most_pairs >= 4, "sync_word2", "non-zero on at least 4 pairs of neighbouring carriers",
            most_pairs);
    for (Index bin = 0; bin < d_size; ++bin)
        d_forward.in()[bin] = std::conj(carrier(bin)) * carrier(bin + d_spacing);
    d_word_spectrum.assign(d_forward.run(), d_forward.out() + d_size);
}

void IntegerCfo::clear() { std::fill(d_products.begin(), d_products.end(), cdouble{}); }

void IntegerCfo::add_channel(const cfloat* symbol, double fractional_cfo)
{
    simd::copy_finite(symbol, d_forward.in(), d_size);
    Rotator(fractional_cfo).apply(d_forward.in(), d_forward.in(), d_size);
    const cfloat* bins = d_forward.run();
    for (Index bin = 0; bin < d_size; ++bin)
        d_products[bin] +=
            std::conj(cdouble(bins[bin])) * cdouble(bins[(bin + d_spacing) % d_size]);
}

std::optional<int> IntegerCfo::shift()
{
    // Capping the products keeps DC or a spur from ruling the match.
    double cap = 0, energy = 0;
    for (const cdouble product : d_products)
        cap += 2 * magnitude(product) / d_size;
    if (!(cap > 0))
        return std::nullopt;
    for (Index bin = 0; bin < d_size; ++bin) {
        d_forward.in()[bin] = d_products[bin] / std::max(cap, magnitude(d_products[bin]));
        energy += power(d_forward.in()[bin]);
    }
    const cfloat* spectrum = d_forward.run();
    for (Index bin = 0; bin < d_size; ++bin)
        d_inverse.in()[bin] = spectrum[bin] * std::conj(d_word_spectrum[bin]) / float(d_size);
    const cfloat* match = d_inverse.run();

    Index best = 0;
    float runner_up = 0;
    for (Index moved = 2; moved < d_size; moved += 2) {
        runner_up = std::max(runner_up, std::min(power(match[moved]), power(match[best])));
        if (power(match[moved]) > power(match[best]))
            best = moved;
    }
    // A wrong shift's match has a mean power of `energy` at most.
    if (power(match[best]) < runner_up + std::min(5.0, d_size / 8.0) * energy)
        return std::nullopt;
    return int(best <= d_size / 2 ? best : best - d_size);
}

} // namespace gr::cfosync::kernel
