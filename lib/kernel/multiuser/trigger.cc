// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/trigger.h"

#include <algorithm>
#include <random>

namespace gr::cfosync::kernel
{

// QPSK. The standard fixes this generator's output.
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

std::vector<cfloat> trigger_word(Index fft_len)
{
    const auto carriers = trigger_carriers(fft_len);
    const cfloat* second = &carriers[fft_len];
    std::vector<cfloat> word(fft_len);
    std::rotate_copy(second, second + (fft_len + 1) / 2, second + fft_len, word.begin());
    return word;
}

} // namespace gr::cfosync::kernel
