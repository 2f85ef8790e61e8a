// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tone/ls_dft.h"

#include "kernel/tone/tone_fit.h"

#include <Eigen/Dense>

namespace gr::cfosync::kernel
{

// With u = exp(j 2 pi l / N) and t = (u - 1) N / (2 pi j), which is about l,
// R(l) / u = (a t + b) / (t^2 + c1 t + c0). In powers of u the columns would be almost parallel.
std::array<LsDftRoot, 2> ls_dft_roots(const cfloat* spectrum, Index fft_len, Index peak, int l0,
                                      bool skip_dc)
{
    std::array<Eigen::Vector4cd, 2 * max_l0 + 1> rows;
    const cdouble step(0, two_pi / fft_len);
    const double scale = 1 / magnitude(cdouble(spectrum[wrap_bin(peak, fft_len)]));
    Eigen::Matrix4cd normal = 1e-13 * Eigen::Matrix4cd::Identity();
    Eigen::Vector4cd right = Eigen::Vector4cd::Zero();
    int count = 0;
    for (int l = -l0; l <= l0; ++l) {
        const Index bin = wrap_bin(peak + l, fft_len);
        if (bin == 0 && skip_dc)
            continue;
        const cdouble u = std::polar(1.0, step.imag() * l), t = (u - 1.0) / step;
        const cdouble y = scale * cdouble(spectrum[bin]) * std::conj(u);
        const auto& row = rows[count++] = Eigen::Vector4cd(-y * t, -y, t, 1);
        normal.noalias() += row.conjugate() * row.transpose();
        right += row.conjugate() * (y * t * t);
    }
    const auto solver = normal.ldlt();
    const Eigen::Vector4cd c = solver.solve(right);
    const cdouble gap = std::sqrt(c[0] * c[0] - 4.0 * c[1]);

    std::array<LsDftRoot, 2> roots;
    for (int k = 0; k < 2; ++k) {
        const cdouble root = (-c[0] + (k ? gap : -gap)) / 2.0;
        const Eigen::Vector4cd lever = solver.solve(Eigen::Vector4cd(std::conj(root), 1, 0, 0));
        double gain = 0;
        for (int n = 0; n < count; ++n) {
            const cdouble t = rows[n][2];
            gain += power(rows[n].cwiseProduct(lever).sum()) * power(t * t + c[0] * t + c[1]);
        }
        roots[k] = {peak + std::arg(1.0 + step * root) / step.imag(),
                    gain * scale * scale / (2 * power(gap) + 1e-30)};
    }
    return roots;
}

} // namespace gr::cfosync::kernel
