// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/coding.h"

#include <gnuradio/digital/crc.h>
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

namespace gr::cfosync::kernel
{
namespace
{

// gr-fec reads a generator's bits in the other order.
const std::vector<int> generators{0155, 0117};

} // namespace

std::uint32_t crc32(const std::uint8_t* bytes, Index count)
{
    thread_local gr::digital::crc ieee(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true);
    return std::uint32_t(ieee.compute(bytes, count));
}

ConvolutionalCode::ConvolutionalCode(Index bits)
    : d_encoder(
          gr::fec::code::cc_encoder::make(int(bits), tail + 1, 2, generators, 0, CC_TERMINATED)),
      d_decoder(
          gr::fec::code::cc_decoder::make(int(bits), tail + 1, 2, generators, 0, -1, CC_TERMINATED))
{
}

void ConvolutionalCode::encode(std::uint8_t* bits, std::uint8_t* coded)
{
    d_encoder->generic_work(bits, coded);
}

void ConvolutionalCode::decode(std::uint8_t* soft, std::uint8_t* bits)
{
    d_decoder->generic_work(soft, bits);
}

} // namespace gr::cfosync::kernel
