// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/multiuser/user_matrix.h"

#include <vector>

namespace gr::cfosync::kernel
{

// Least squares for the channels in Y = H X + noise, with Y (antennas, length) and the users'
// waves X (users, length) known. The arrays must outlive the calls, and have simd::slack to spare.
class ChannelFit
{
public:
    explicit ChannelFit(int antennas);

    void fit(const cfloat* samples, const cfloat* waves, int users, Index length);

    int antennas() const { return d_antennas; }
    const UserMatrix& unmix() const { return d_unmix; } // the inverse of conj(X) X^T
    const cfloat* gains(int user) const { return &d_gains[user * d_antennas]; }
    cdouble overlap(int user, int other) const; // of two users' gains

    // Over all antennas, the energy that only this user's wave explains.
    double energy(int user) const
    {
        return overlap(user, user).real() / d_unmix(user, user).real();
    }

    // H X without the user `omitted`, and Y - H X: both (antennas, length).
    void rebuild(cfloat* out, int omitted = -1) const;
    void residual(cfloat* out) const;

    // The rows of (antennas, length), combined along the user's channel so that white noise keeps
    // its power.
    void beam(int user, const cfloat* rows, Index length, cfloat* out) const;

private:
    const int d_antennas;
    const cfloat *d_samples = nullptr, *d_waves = nullptr;
    int d_users = 0;
    Index d_length = 0;
    UserMatrix d_unmix;
    std::vector<cfloat> d_gains;
};

} // namespace gr::cfosync::kernel
