// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/blind/gaussian_ofdm.h"
#include "kernel/blind/null_carriers.h"
#include "kernel/blind/prefix_fit.h"
#include "kernel/core/network.h"

#include <optional>

namespace gr::cfosync::kernel
{

struct BlindGuess : Guess {
    enum class IntegerCfo {
        unknown, // the offset is modulo one subcarrier
        bounded, // a network took it to lie in the range that it was trained for
        known,
    };
    IntegerCfo integer_cfo = IntegerCfo::unknown;
    bool clean = false;              // its unused carriers hold nothing but white noise
    bool wants_exact_timing = false; // it matters that symbols start at the first path, not near it
};

// The offset of OFDM symbols whose timing is known, and whose data are not:
//
//     r[n] = (h * s)[n] exp(j 2 pi cfo n) + noise,
//
// where s has a cyclic prefix and perhaps unused carriers. This is equation (5) of the paper on the
// blind feedforward network (see docs/blind.md).
//
// A network only replaces the final number:
// whether there is a signal, and how strong, comes from the classical fit.
class Blind
{
public:
    // The network works in subcarriers, on whole symbols one after the other.
    Blind(const OfdmLayout& layout, const std::string& method, std::optional<Network> network);

    const OfdmLayout& layout() const { return d_layout; }

    // For a guess that wants exact timing: the log-likelihood of this one, with an offset near
    // `cfo`.
    double timing_evidence(const Symbols& symbols, double cfo);

    // The samples have no DC and no NaN, and may be read a vector past their end.
    // `unfiltered` holds the same ones before any whitening.
    BlindGuess estimate(const Symbols& symbols, const cfloat* unfiltered);

    // Whether estimates leave the integer CFO to the unused carriers, and what the last one saw.
    bool reads_nulls() const { return d_nulls && !d_network; }
    const CarrierSpectrum& spectrum() const { return d_meter->last(); }

    // (rows, count symbols)
    std::vector<Guess> estimate_rows(const cfloat* samples, Index rows, Index count);

private:
    enum class Method { mle, prefix };

    BlindGuess classical(const Symbols& symbols, const cfloat* unfiltered);
    void overrule(BlindGuess& result, Belief belief) const;

    const OfdmLayout d_layout;
    const Method d_method;
    const std::optional<Network> d_network;
    PrefixFit d_prefixes;
    std::optional<SpectrumMeter> d_meter;
    std::optional<NullCarriers> d_nulls;
    std::optional<GaussianOfdm> d_gaussian;
    std::vector<cfloat> d_gathered;
};

} // namespace gr::cfosync::kernel
