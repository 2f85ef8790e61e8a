#include "kernel/bursts/chance.h"

#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

Chance::Chance(Index length, Index lag, int channels)
    : d_length(length), d_lag(lag), d_pairs(length - lag), d_channels(channels),
      d_centred(length + simd::slack)
{
    // Every lag at first, then octaves, then even steps. Past half the period a preamble mirrors
    // what came before.
    const Index near = std::min<Index>(4, lag / 4), rest = lag / 2 - near;
    const Index far = std::min<Index>(channels == 1 ? 6 : 12, rest);
    for (Index k = 1; k <= near; ++k)
        d_probes.push_back({k, 1, false, 0});
    for (Index k = 2 * near; k < rest / far; k *= 2)
        d_probes.push_back({k, 0.7 * k, false, 0});
    for (Index k = 1; k <= far; ++k)
        d_probes.push_back({near + k * rest / far, double(rest) / far, true, 0});
}

double Chance::threshold(double independent_pairs, double rarity)
{
    return 1 - std::exp(-rarity / (independent_pairs - 1));
}

void Chance::measure(const cfloat* first_channel, Index stride)
{
    for (auto& probe : d_probes)
        probe.sum = 0;
    double energy = 0, energy_squares = 0, strongest_pair = 0;
    for (int channel = 0; channel < d_channels; ++channel) {
        cfloat* x = d_centred.data();
        simd::copy_centred(first_channel + channel * stride, x, d_length);
        const double share = simd::dot(x, x, d_length).real();
        energy += share;
        energy_squares += share * share;
        for (auto& probe : d_probes)
            probe.sum += simd::dot(x, x + probe.lag, d_length - probe.lag);
        strongest_pair += simd::strongest_pair(x, x + d_lag, d_pairs);
    }
    // One pair of impulses is no preamble.
    d_hopeless = !(energy > 0) || (d_pairs >= 24 && strongest_pair > 0.3 * energy);
    if (d_hopeless)
        return;

    const double heard = energy * energy / energy_squares;
    double colour = 0.9, far_colour = 0, near_width = 0, far_power = 0, far_chance = 0,
           far_probes = 0;
    for (const auto& probe : d_probes) {
        const double count = d_length - probe.lag, chance = 1 / (count * heard);
        const double seen = power(probe.sum * (d_length / (energy * count)));
        if (probe.far) {
            far_colour += 2 * probe.width * (seen - 2.5 / count);
            far_power += seen;
            far_chance += chance;
            ++far_probes;
        } else {
            colour += 2 * probe.width * (seen - chance);
            near_width += probe.width;
        }
    }
    colour = std::max(colour, 1.0);
    // Antennas that hear the same signal count as fewer, and at worst as one.
    const double alike = std::clamp(1 + 4 * (far_power / far_chance - 1.15), 1.0, heard);
    d_antennas = heard / alike;
    d_line = std::sqrt(std::max(far_power - 2.5 * far_chance * colour * alike, 0.0) / far_probes);
    // limit() allows for the line by itself, so it does not count as colour too.
    d_colour = std::max(colour - 2 * near_width * d_line * d_line, 1.0);
    d_hopeless = far_power > 0.5 * far_probes || d_pairs < 4 * (colour + std::max(far_colour, 0.0));
}

double Chance::limit(double rarity, bool as_one_antenna) const
{
    if (d_hopeless)
        return 2;
    const double independent = d_pairs * (as_one_antenna ? 1 : d_antennas) / d_colour;
    return d_line + (1 - d_line) * std::sqrt(threshold(independent, rarity));
}

} // namespace gr::cfosync::kernel
