// SPDX-License-Identifier: GPL-3.0-or-later
// Vector loops for MU-MIMO, one subcarrier to a lane. A spectrum has at least 16 bins.
#pragma once

#include "kernel/types.h"

namespace gr::cfosync::kernel::simd
{

struct MimoShape {
    int users, antennas, training;
    Index bins;
    Index antenna_stride; // from one antenna's spectra to the next's

    // Floats in a table of one matrix per bin. Its layout is private to these loops.
    Index table_size() const { return 2 * round_up(bins, 64) * users * antennas; }
};

// Small matrices are row-major.
struct MimoDesign {
    const cfloat* inverse_training; // per bin: one over the training value, or zero
    const cfloat* combiner;         // training x users: H = Y combiner
    const cfloat* loading;          // users x users: G = H^H H + loading
    const cfloat* mixer;            // users x users, or null: W = mixer G^-1 H^H
};

// Fills the tables of H and W. Per user and bin, `variance` gets the diagonal of G^-1, and
// `coupling` the squared norm of its column over the square of that.
void design_mimo(const MimoShape& shape, const cfloat* spectra, const MimoDesign& design,
                 float* channels, float* weights, float* variance, float* coupling);

// out[user] = factors[user] (W y)[user] for one symbol.
void apply_mimo(const MimoShape& shape, const float* weights, const cfloat* spectra,
                const cfloat* factors, cfloat* out, Index user_stride);

// out[antenna] = sum over users of H factors[user] symbols[user], in rows of `bins`.
void rebuild_mimo(const MimoShape& shape, const float* channels, const cfloat* symbols,
                  Index user_stride, const cfloat* factors, cfloat* out);

// out[k][r] = sum over t of z[t][r] conj(basis[k][t]), for k below `count`.
// Reads and writes up to `slack` past the rows' ends.
void project(const cfloat* z, Index rows, Index length, const cfloat* basis, int count, cfloat* out,
             Index out_stride);

// out[n] = sum over k of weights[k][n] x[n + k]. The weights are real, and each stands twice.
// Reads and writes up to `slack` past the ends.
void filter_carriers(const cfloat* x, const float* weights, Index taps, Index count, cfloat* out);

// out = gains x, and out = a - b. Neither works in place.
void weigh(const cfloat* x, const float* gains, cfloat* out, Index count);
void subtract(const cfloat* a, const cfloat* b, cfloat* out, Index count);

} // namespace gr::cfosync::kernel::simd
