// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/types.h"

#include <algorithm>
#include <vector>

namespace gr::cfosync::kernel
{

// Least squares for rows z = h B + noise, where row u of B is a known sequence that turns at user
// u's unknown rate. Each row's h is projected out.
class TurnFit
{
public:
    struct Result {
        PerUser turn{}, variance{}; // radians per column
        PerUser strength{};         // the user's fitted power over what noise alone would give
        double noise = 0;           // per element
    };

    // Of a user's fitted power. The rest is noise, which makes a curvature look larger than it is.
    static double signal_share(double strength)
    {
        constexpr double least = 0.1; // keeps a silent user's variance finite
        return std::max(1 - 1 / strength, least);
    }

    // `spreading` is (users, length).
    TurnFit(int users, Index rows, std::vector<cdouble> spreading);

    // Another, (users, length), with neither more than at first.
    void set_spreading(const cfloat* rows, int users, Index length);

    cdouble* spreading() { return d_spreading.data(); }

    // The caller fills this with (length, rows), and says how many rows are not all zero.
    cfloat* data() { return d_z.data(); }
    void set_live_rows(Index rows) { d_live_rows = rows; }

    // One Gauss-Newton step on the first `length` columns; without `move`, only the noise.
    Result step(PerUser turn, Index length, bool move = true);

    // Steps on all columns until they are within the error.
    Result polish(PerUser turn);

private:
    int d_users;
    const Index d_rows, d_length;
    Index d_live_rows;
    std::vector<cdouble> d_spreading;
    std::vector<cfloat> d_z, d_basis, d_matches;
};

} // namespace gr::cfosync::kernel
