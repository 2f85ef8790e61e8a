// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/coding.h"
#include "kernel/multiuser/constellation.h"

namespace gr::cfosync::kernel
{

using Bytes = std::vector<std::uint8_t>;

// Bytes to the data carriers of one packet, and back:
//
//     length (2 bytes) | payload | CRC-32 (4 bytes) | zeros
//
// are scrambled, coded, punctured and mapped as in 802.11, with one interleaver over the packet.
// Numbers go lowest byte first, and bytes lowest bit first.
class PacketCode
{
public:
    struct Settings {
        int data_symbols;
        std::string modulation, code_rate;

        void check() const;
    };

    enum class Outcome { sound, filler, failed };

    // `carriers` counts those of all data symbols together.
    PacketCode(const Settings& settings, Index carriers);

    Index carriers() const { return d_carriers; }
    Index max_bytes() const;

    // Null makes a filler: a sound packet that holds nothing, not even an empty payload.
    void encode(const Bytes* payload, cfloat* symbols);
    Outcome decode(const cfloat* symbols, CarrierQuality quality, Bytes& payload);

private:
    void interleave(const std::string& kept);

    const Index d_carriers, d_data_symbols;
    Constellation d_constellation;
    const Index d_bits; // before the code, without its tail
    ConvolutionalCode d_code;
    std::vector<std::uint32_t> d_places; // each coded bit's in the planes; past them if punctured
    Bytes d_scrambler, d_bytes, d_plain, d_coded, d_planes;
};

} // namespace gr::cfosync::kernel
