// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/carrier_layout.h"

#include "kernel/check.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

// Fixed signs with no structure that would make high peaks, or pass for a preamble.
float fixed_sign(std::uint64_t n)
{
    for (int round = 0; round < 3; ++round)
        n = ((n + 1) ^ (n >> 29)) * 0x9e3779b97f4a7c15;
    return n >> 63 ? -1 : 1;
}

std::vector<cfloat> usual_training(Index size)
{
    std::vector<cfloat> training(size);
    const Index lowest = std::max<Index>(2 * size / 256, 1), highest = 122 * size / 256;
    for (Index carrier = -highest; carrier <= highest; ++carrier)
        if (std::abs(carrier) >= lowest)
            training[(carrier + size) % size] = fixed_sign(carrier + highest);
    return training;
}

std::vector<cfloat> usual_pilots(const std::vector<cfloat>& training)
{
    constexpr Index symbols = 8;
    const Index size = training.size();
    std::vector<cfloat> pilots(symbols * size);
    for (Index symbol = 0; symbol < symbols; ++symbol)
        for (const Index carrier : {-116, -90, -48, -22, 22, 48, 90, 116}) {
            const Index bin = (carrier * size / 256 + size) % size;
            pilots[symbol * size + bin] = training[bin] * fixed_sign(symbol + 2);
        }
    return pilots;
}

void check_values(const char* name, const std::vector<cfloat>& values)
{
    for (const cfloat value : values)
        require(value == 0.f || (power(value) > 1e-6 && power(value) < 1e6), name,
                "zero or of a size near 1", value);
}

} // namespace

int training_symbols(int users) { return users == 1 ? 1 : int(round_up(users, 2)); }

cdouble p_entry(int users, int user, int symbol)
{
    const int size = training_symbols(users);
    if (size == 6)
        return std::polar(1.0, -two_pi * user * symbol / 6) * (symbol % 4 == 1 ? -1.0 : 1.0);
    // P2 is the corner of P4, and P8 four copies of it.
    const bool minus = (symbol - user + 8) % 4 == 1;
    return minus != (user >= 4 && symbol >= 4) ? -1 : 1;
}

CarrierLayout::CarrierLayout(Index fft_len, std::vector<cfloat> training,
                             std::vector<cfloat> pilots)
    : d_training(std::move(training)), d_pilots(std::move(pilots))
{
    in_range("fft_len", fft_len, 16, 32768);
    if (d_training.empty())
        d_training = usual_training(fft_len);
    require(size() == fft_len, "training", "fft_len values long", size());
    if (d_pilots.empty())
        d_pilots = usual_pilots(d_training);
    require(d_pilots.size() % fft_len == 0, "pilots", "a multiple of fft_len values long",
            d_pilots.size());
    check_values("training", d_training);
    check_values("pilots", d_pilots);

    const Index symbols = d_pilots.size() / fft_len;
    for (Index k = 0; k < fft_len; ++k) {
        const Index bin = (k + (fft_len + 1) / 2) % fft_len;
        Index piloted = 0;
        for (Index symbol = 0; symbol < symbols; ++symbol)
            piloted += d_pilots[symbol * fft_len + bin] != 0.f;
        const bool used = d_training[bin] != 0.f;
        require(used || !piloted, "pilots", "on bins that the training fills", bin);
        if (used)
            d_used.push_back(bin);
        if (piloted == symbols)
            d_pilot_bins.push_back(bin);
    }
    require(!d_used.empty(), "training", "non-zero on some carrier", "all zero");
}

std::vector<Index> CarrierLayout::data_places(Index data_symbols) const
{
    std::vector<Index> places;
    for (Index symbol = 0; symbol < data_symbols; ++symbol)
        for (const Index bin : d_used)
            if (pilots(symbol)[bin] == 0.f)
                places.push_back(symbol * size() + bin);
    return places;
}

} // namespace gr::cfosync::kernel
