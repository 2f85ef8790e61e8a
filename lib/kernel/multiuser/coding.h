// SPDX-License-Identifier: GPL-3.0-or-later
// The error codes of 802.11, from GNU Radio's libraries.
#pragma once

#include "kernel/types.h"

#include <memory>

namespace gr::fec
{
class generic_encoder;
class generic_decoder;
} // namespace gr::fec

namespace gr::cfosync::kernel
{

std::uint32_t crc32(const std::uint8_t* bytes, Index count);

// Rate 1/2, with the generators 133 and 171 and a tail of zeros. Bits take a byte each.
class ConvolutionalCode
{
public:
    static constexpr Index tail = 6;
    static constexpr std::uint8_t unknown = 128; // a soft bit is 0 to 255

    explicit ConvolutionalCode(Index bits);

    // `bits` -> 2 (`bits` + tail), and back from soft bits.
    void encode(std::uint8_t* bits, std::uint8_t* coded);
    void decode(std::uint8_t* soft, std::uint8_t* bits);

private:
    std::shared_ptr<gr::fec::generic_encoder> d_encoder;
    std::shared_ptr<gr::fec::generic_decoder> d_decoder;
};

} // namespace gr::cfosync::kernel
