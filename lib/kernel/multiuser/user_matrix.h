// SPDX-License-Identifier: GPL-3.0-or-later
// Small matrices with a row or column per user, kept on the stack.
#pragma once

#include "kernel/types.h"

#include <Eigen/Dense>

namespace gr::cfosync::kernel
{

template <typename T>
using SmallMatrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, 8, 8>;
using UserMatrix = SmallMatrix<cdouble>;
using UserVector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, 8, 1>;

// Gauss-Jordan on a positive definite matrix. At this size Eigen's solvers mostly spend their time
// getting ready.
template <typename Matrix>
Matrix invert_positive(Matrix matrix)
{
    using T = typename Matrix::Scalar;
    const int size = int(matrix.rows());
    for (int p = 0; p < size; ++p) {
        const double inverse = 1 / std::max(std::real(matrix(p, p)), 1e-200);
        matrix(p, p) = 1;
        matrix.col(p) *= inverse;
        for (int column = 0; column < size; ++column)
            if (column != p) {
                const T factor = matrix(p, column);
                matrix(p, column) = 0;
                matrix.col(column) -= factor * matrix.col(p);
            }
    }
    return matrix;
}

} // namespace gr::cfosync::kernel
