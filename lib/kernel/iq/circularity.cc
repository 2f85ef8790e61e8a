// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/iq/circularity.h"

#include <algorithm>

namespace gr::cfosync::kernel
{

namespace
{

// A frame's asymmetry squared, over its power squared, is a third in circular noise, and more for a
// one-sided signal. A real signal 9 dB over the noise gives this.
constexpr double real_asymmetry_square = 0.1;
constexpr double chance_sigmas = 3;
// Noise that comes after the mixer has no image, and may leave this share of the square.
constexpr double most_misfit = 0.15;
// A real signal lifts one of I and Q above the noise, and is symmetric. Others do more than this.
constexpr double least_rise = 2, least_asymmetry = 0.5;

} // namespace

Circularity::Circularity(const BranchSpectra& spectra)
{
    for (Index band = 0; band < BranchSpectra::bands; ++band)
        d_bands[band] = survey(spectra, band);
}

Circularity::Band Circularity::survey(const BranchSpectra& spectra, Index band)
{
    const FadingRatio& whole = spectra.band_sums()[band];
    if (!(whole.bottom() > 0))
        return {};
    const Index first = band * BranchSpectra::band_bins,
                count = std::min(BranchSpectra::band_bins, BranchSpectra::bins - first);
    double excess = 0, spread = 0, asymmetry = 0, asymmetry_square = 0, power_square = 0;
    for (Index k = first; k < first + count; ++k) {
        const auto& bin = spectra.sums()[k];
        const double share = bin.power() / whole.bottom(), chance = share * bin.chance();
        excess += share * power(bin.impropriety() - whole.value()) - chance;
        spread += 2 * chance * chance; // the window makes two bins vary as one
        asymmetry += 2 * bin.cross.imag() / whole.bottom();
        asymmetry_square += bin.asymmetry_square;
        power_square += bin.power_square;
    }
    return {whole.value(),
            whole.bottom() / double(count),
            whole.chance(),
            whole.variance(),
            excess,
            chance_sigmas * std::sqrt(spread),
            std::abs(asymmetry),
            asymmetry_square < real_asymmetry_square * power_square};
}

bool Circularity::is_uniform(cdouble impropriety) const
{
    double misfit = 0, spread = 0, total = 0;
    for (const Band& band : d_bands) {
        const double miss = band.is_real ? 1 : power(band.impropriety - impropriety);
        misfit += band.power * (miss - band.variance + std::max(band.roughness - band.margin, 0.0));
        spread += std::pow(band.power * band.variance, 2);
        total += band.power;
    }
    // A narrow signal at 0 Hz has only its own bins to speak against it, so those must be able to.
    const double whole = power(impropriety) * total;
    return misfit - chance_sigmas * std::sqrt(spread) < most_misfit * whole &&
           d_bands[0].power * d_bands[0].margin < whole;
}

bool Circularity::varies(cdouble impropriety) const
{
    double floor = HUGE_VAL;
    for (const Band& band : d_bands)
        floor = std::min(floor, band.power);
    return std::any_of(d_bands.begin(), d_bands.end(), [&](const Band& band) {
        const double weaker_branch = band.power * (1 - magnitude(band.impropriety));
        return !band.is_real && power(band.impropriety - impropriety) > band.chance &&
               (weaker_branch > least_rise * floor || band.asymmetry > least_asymmetry);
    });
}

int Circularity::witnesses() const
{
    int count = 0;
    for (std::size_t k = 0; k < d_bands.size(); ++k)
        if (!d_bands[k].is_real && power(d_bands[k].impropriety) > d_bands[k].chance) {
            ++count;
            ++k; // a line's skirt reaches into the next band
        }
    return count;
}

} // namespace gr::cfosync::kernel
