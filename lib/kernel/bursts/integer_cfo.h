#pragma once

#include "kernel/core/fft.h"

#include <optional>
#include <vector>

namespace gr::cfosync::kernel
{

// Finds by how many carriers, an even number, a known OFDM symbol has moved. It matches products
// of neighbouring carriers, in which the channel and a timing error nearly cancel.
class IntegerCfo
{
public:
    // `word` has DC in the middle, like the stock sync words.
    explicit IntegerCfo(const std::vector<cfloat>& word);

    void clear();
    void add_channel(const cfloat* symbol, double fractional_cfo);

    // Nothing unless one shift stands out.
    std::optional<int> shift();

private:
    const Index d_size;
    Index d_spacing = 1;
    Fft d_forward, d_inverse;
    std::vector<cfloat> d_word_spectrum;
    std::vector<cdouble> d_products;
};

} // namespace gr::cfosync::kernel
