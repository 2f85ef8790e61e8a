// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/blind/ofdm_layout.h"

#include <memory>

namespace gr::cfosync::kernel
{

// The likelihood of whole symbols as Gaussian vectors, whose covariance follows from the used
// carriers, the SNR and the channel's length. The last two are searched for as well.
// With the offset removed, the cost is the sum over the symbols of r^H C^-1 r, and log det C.
class GaussianOfdm
{
public:
    // The cost grows with the square of the symbol's length.
    static constexpr Index longest_symbol = 160;

    explicit GaussianOfdm(const OfdmLayout& layout);

    // The best offset within half a subcarrier of `near`.
    Finding fit(const Symbols& symbols, double near);

private:
    struct Bank;

    void correlate(const Symbols& symbols);
    void remove_offset(double cfo);
    double cost(Index snr, Index channel) const;
    Finding refine(Index snr, Index channel, bool search);

    const Index d_size, d_length;
    std::shared_ptr<const Bank> d_bank;
    std::vector<float> d_re, d_im, d_scratch;
    std::vector<cfloat> d_products; // matrices are stored diagonal after diagonal
    std::vector<cdouble> d_by_lag;
};

} // namespace gr::cfosync::kernel
