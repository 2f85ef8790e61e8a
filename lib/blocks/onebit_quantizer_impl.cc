// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/onebit_quantizer.h>

#include "kernel/check.h"
#include "kernel/simd/samplewise.h"

namespace gr::cfosync
{
namespace
{

class onebit_quantizer_impl : public onebit_quantizer
{
public:
    explicit onebit_quantizer_impl(int vlen)
        : gr::sync_block("onebit_quantizer",
                         gr::io_signature::make(1, 1, vlen * sizeof(gr_complex)),
                         gr::io_signature::make(1, 1, vlen * sizeof(gr_complex))),
          d_vlen(vlen)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        kernel::simd::sign(static_cast<const gr_complex*>(inputs[0]),
                           static_cast<gr_complex*>(outputs[0]), count * d_vlen);
        return count;
    }

private:
    const kernel::Index d_vlen;
};

} // namespace

onebit_quantizer::sptr onebit_quantizer::make(int vlen)
{
    return gnuradio::make_block_sptr<onebit_quantizer_impl>(
        kernel::in_range("vlen", vlen, 1, 1 << 20));
}

} // namespace gr::cfosync
