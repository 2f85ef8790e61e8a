// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/pilot_correlator.h"

#include "kernel/simd/correlate.h"

namespace gr::cfosync::kernel
{

PilotCorrelator::PilotCorrelator(const Pilots& pilots, Index period, Grid grid)
    : d_grid(grid), d_period(period), d_residues(grid.repeats * grid.cfo_oversampling),
      d_pilots(pilots, period), d_forward(d_residues * period),
      d_inverse(grid.delay_oversampling * period, Fft::inverse),
      d_rows(d_residues * grid.antennas * 2 * period + simd::slack),
      d_scales(pilots.users() * delays()), d_energies(delays() + simd::slack)
{
    // Between samples the pulse's two skirts cancel in part, so the wave is weaker there.
    std::vector<cfloat> wave(period + simd::slack);
    for (int user = 0; user < pilots.users(); ++user)
        for (Index phase = 0; phase < grid.delay_oversampling; ++phase) {
            d_pilots.sample(user, double(phase) / grid.delay_oversampling, wave.data());
            const float energy = grid.repeats * simd::dot(wave.data(), wave.data(), period).real();
            for (Index k = phase; k < delays(); k += grid.delay_oversampling)
                d_scales[user * delays() + k] = 1 / (energy + 1e-9f);
        }
}

void PilotCorrelator::load(const cfloat* samples)
{
    const Index length = d_grid.repeats * d_period;
    for (int antenna = 0; antenna < d_grid.antennas; ++antenna) {
        std::copy_n(samples + antenna * length, length, d_forward.in());
        const cfloat* spectrum = d_forward.run();
        for (Index residue = 0; residue < d_residues; ++residue) {
            cfloat* harmonics = row(antenna, residue);
            for (Index k = 0; k < d_period; ++k)
                harmonics[k] = spectrum[k * d_residues + residue];
            std::copy_n(harmonics, d_period, harmonics + d_period);
        }
    }
}

const float* PilotCorrelator::profile(int user, Index step)
{
    const Index bin = (step % d_forward.size() + d_forward.size()) % d_forward.size();
    const Index carrier = bin / d_residues, reach = d_pilots.reach();
    const cfloat* pilot = d_pilots.harmonics(user);
    std::fill(d_energies.begin(), d_energies.end(), 0.f);
    for (int antenna = 0; antenna < d_grid.antennas; ++antenna) {
        const cfloat* heard = row(antenna, bin % d_residues);
        // The pilot ends in zeros, so what the first call writes too many is zero.
        simd::products(pilot + reach, heard + carrier, reach + 1, d_inverse.in());
        simd::products(pilot, heard + (carrier + d_period - reach) % d_period, reach,
                       d_inverse.in() + delays() - reach);
        simd::add_powers(d_inverse.run(), delays(), d_energies.data());
    }
    for (Index k = 0; k < delays(); ++k)
        d_energies[k] *= d_scales[user * delays() + k];
    return d_energies.data();
}

} // namespace gr::cfosync::kernel
