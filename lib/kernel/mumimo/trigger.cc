// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/mumimo/trigger.h"

#include "kernel/multiuser/frame.h"

#include <algorithm>
#include <random>

namespace gr::cfosync::kernel
{
namespace
{

// With seven prefixes after the preamble, 20 dB gives an rms error under a third of the 350 Hz
// that 802.11ax allows.
constexpr Index trigger_symbols = 8;

// (trigger_symbols, fft_len) of QPSK. The standard fixes this generator's output.
std::vector<cfloat> trigger_carriers(Index fft_len)
{
    const CarrierLayout layout(fft_len, {}, {});
    std::mt19937 bits(2);
    std::vector<cfloat> carriers(trigger_symbols * fft_len);
    for (Index t = 0; t < trigger_symbols; ++t)
        for (const Index bin : layout.used()) {
            const double size = t > 0 ? 1 : std::sqrt(2.0) * (bin % 2);
            carriers[t * fft_len + bin] = cfloat(std::polar(size, pi / 2 * ((bits() >> 30) + 0.5)));
        }
    return carriers;
}

} // namespace

std::vector<cfloat> trigger_word(Index fft_len)
{
    const auto carriers = trigger_carriers(fft_len);
    const cfloat* second = &carriers[fft_len];
    std::vector<cfloat> word(fft_len);
    std::rotate_copy(second, second + (fft_len + 1) / 2, second + fft_len, word.begin());
    return word;
}

std::vector<cfloat> trigger_samples(Index fft_len, Index cp_len)
{
    const auto carriers = trigger_carriers(fft_len);
    std::vector<cfloat> samples;
    Modulator(fft_len, cp_len).modulate(carriers.data(), trigger_symbols, samples);
    return samples;
}

} // namespace gr::cfosync::kernel
