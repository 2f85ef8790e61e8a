// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/multiuser/frame.h"

#include "kernel/check.h"

#include <algorithm>
#include <random>

namespace gr::cfosync::kernel
{
namespace
{

// Peak over rms: 10.9 dB. About one packet in fifty has more, and is sent a little weaker.
constexpr double usual_crest = 3.5;

// From 0 to 1, as NumPy's RandomState draws it. Recorded packets hold the preambles that it gave.
double uniform(std::mt19937& bits)
{
    const double high = bits() >> 5;
    return (high * 0x1p26 + (bits() >> 6)) * 0x1p-53;
}

} // namespace

Frame::Frame(CarrierLayout layout, int users, int data_symbols)
    : d_layout(std::move(layout)), d_users(in_range("users", users, 1, max_users)),
      d_data_symbols(in_range("data_symbols", data_symbols, 1, 16384)),
      d_data_places(d_layout.data_places(data_symbols)), d_preambles(users * d_layout.size())
{
    // Each user has its own phases, so that the preambles add in power and cannot cancel.
    std::mt19937 bits(1);
    for (int user = 0; user < users; ++user)
        for (const Index bin : d_layout.used())
            if (bin % 2 == 1)
                d_preambles[user * d_layout.size() + bin] = cfloat(std::polar(
                    std::sqrt(2.0) * std::abs(d_layout.training()[bin]), two_pi * uniform(bits)));
}

void Frame::fill(int user, const cfloat* data, cfloat* out) const
{
    const Index size = d_layout.size();
    out = std::copy_n(&d_preambles[user * size], size, out);
    for (int t = 0; t < training_symbols(d_users); ++t)
        out = std::transform(
            d_layout.training().begin(), d_layout.training().end(), out,
            [spread = cfloat(p_entry(d_users, user, t))](cfloat value) { return spread * value; });
    for (Index t = 0; t < d_data_symbols; ++t)
        std::copy_n(d_layout.pilots(t), size, out + t * size);
    for (const Index place : d_data_places)
        out[place] = *data++;
}

Modulator::Modulator(Index fft_len, Index cp_len)
    : d_inverse(fft_len, Fft::inverse), d_cp_len(in_range("cp_len", cp_len, 0, fft_len))
{
}

void Modulator::modulate(const cfloat* carriers, Index symbols, std::vector<cfloat>& out,
                         double pace)
{
    const Index size = d_inverse.size(), length = symbol_length();
    const auto start = [&](Index t) { return Index(std::llround(t * length / pace)); };
    out.resize(start(symbols));
    for (Index t = 0; t < symbols; ++t) {
        // The whole samples of a slip move the symbol, and the rest turns its carriers.
        const double slip = (start(t) + length / 2.0) * pace - (t + 0.5) * length;
        const cdouble step = std::polar(1.0, two_pi * slip / size);
        cdouble turn = std::polar(1 / std::sqrt(size), -two_pi * slip * (size / 2) / size);
        for (Index k = 0, bin = (size + 1) / 2; k < size;
             ++k, turn *= step, bin = bin + 1 < size ? bin + 1 : 0)
            d_inverse.in()[bin] = carriers[t * size + bin] * cfloat(turn);
        const cfloat* body = d_inverse.run();
        for (Index n = start(t), last = start(t + 1), k = (size - d_cp_len) % size; n < last;
             ++n, k = k + 1 < size ? k + 1 : 0)
            out[n] = body[k];
    }
}

double checked_peak(double peak) { return in_range("peak", positive("peak", peak), 0, 1); }

void fit_to_peak(std::vector<cfloat>& samples, double peak)
{
    double energy = 0, highest = 1e-30;
    for (const cfloat sample : samples) {
        energy += power(sample);
        highest = std::max<double>(highest, power(sample));
    }
    // Rounding may not carry a sample over.
    const double reach =
        std::max(usual_crest * std::sqrt(energy / samples.size()), std::sqrt(highest) * (1 + 1e-6));
    const auto gain = float(peak / reach);
    for (cfloat& sample : samples)
        sample *= gain;
}

} // namespace gr::cfosync::kernel
