// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/orders.h"

#include <algorithm>

namespace gr::cfosync::kernel
{
namespace
{

// Orders are 16-bit numbers, lowest byte first: the trigger's, the antennas, then the advances.
constexpr Index order_fields = 2 + max_users;
constexpr int no_advance = INT16_MIN;
// Two carriers a bit, with a byte more for the code's tail.
constexpr Index order_carriers = 16 * (2 * order_fields + PacketCode::added_bytes + 1);

} // namespace

OrderCode::OrderCode(Index fft_len)
    : d_layout(fft_len, {}, {}), d_trigger(trigger_carriers(fft_len)),
      d_symbols((order_carriers - 1) / d_layout.used().size() + 1),
      d_code({int(d_symbols), "bpsk", "1/2"}, d_symbols * d_layout.used().size()),
      d_data(d_code.carriers())
{
}

// The trigger's own carriers, in turn. With real ones, all of a 1-bit converter's distortion would
// be real too.
cfloat OrderCode::turn_of(Index symbol, Index bin) const
{
    return d_trigger[(1 + (symbol - 1) % (trigger_symbols - 1)) * d_layout.size() + bin];
}

std::vector<cfloat> OrderCode::carriers(const Orders& orders)
{
    Bytes bytes;
    const auto put = [&](int field) {
        bytes.push_back(std::uint8_t(field));
        bytes.push_back(std::uint8_t(field >> 8));
    };
    put(orders.number);
    put(orders.sounded_antennas);
    for (const auto& advance : orders.advances)
        put(advance ? std::clamp(*advance, -INT16_MAX, INT16_MAX) : no_advance);
    d_code.encode(&bytes, d_data.data());

    std::vector<cfloat> carriers = d_trigger;
    carriers.resize(symbols() * d_layout.size());
    for (Index t = trigger_symbols, k = 0; t < symbols(); ++t)
        for (const Index bin : d_layout.used())
            carriers[t * d_layout.size() + bin] = d_data[k++ % d_data.size()] * turn_of(t, bin);
    return carriers;
}

std::optional<Orders> OrderCode::read(const cfloat* spectra)
{
    const Index size = d_layout.size(), known = trigger_symbols - 1;
    const auto& used = d_layout.used();
    const auto seen = [&](Index t, Index bin) {
        return spectra[t * size + bin] * std::conj(turn_of(t, bin));
    };
    // In noise, what the detector left of the offset would turn the last symbols too far.
    constexpr Index lag = 4;
    cfloat drift = 0;
    for (Index t = 1; t + lag < trigger_symbols; ++t)
        for (const Index bin : used)
            drift += seen(t + lag, bin) * std::conj(seen(t, bin));
    const auto back = [&](Index t) { return std::polar(1.f, -std::arg(drift) * t / lag); };

    std::vector<cfloat> channel(size);
    float heard = 0;
    for (Index t = 1; t < trigger_symbols; ++t)
        for (const Index bin : used) {
            channel[bin] += seen(t, bin) * back(t) / float(known);
            heard += power(seen(t, bin)) / (known * used.size());
        }
    std::fill(d_data.begin(), d_data.end(), cfloat{});
    for (Index t = trigger_symbols, k = 0; t < symbols(); ++t)
        for (const Index bin : used)
            d_data[k++ % d_data.size()] +=
                seen(t, bin) * back(t) * std::conj(channel[bin]) / (copies * heard);
    // A 1-bit converter's distortion fades with the signal, and the receiver's noise does not.
    std::vector<float> gains, noises;
    for (const Index bin : used) {
        gains.push_back(power(channel[bin]) / heard);
        noises.push_back(gains.back() * (gains.back() + 1) / (2 * copies));
    }

    Bytes bytes;
    if (!(heard > 0 && std::isfinite(heard)) ||
        d_code.decode(d_data.data(), {gains.data(), noises.data(), Index(used.size())}, bytes) !=
            PacketCode::Outcome::sound ||
        Index(bytes.size()) < 2 * order_fields)
        return std::nullopt;
    const auto field = [&](int k) { return std::int16_t(bytes[2 * k] | bytes[2 * k + 1] << 8); };
    Orders orders{std::uint8_t(field(0)), field(1)};
    for (int user = 0; user < max_users; ++user)
        if (field(2 + user) != no_advance)
            orders.advances[user] = field(2 + user);
    return orders;
}

} // namespace gr::cfosync::kernel
