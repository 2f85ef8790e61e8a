// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/bursts/burst_scanner.h"
#include "kernel/bursts/integer_cfo.h"
#include "kernel/bursts/preamble_finder.h"

namespace gr::cfosync::kernel
{

// Finds OFDM symbols with two equal halves, and measures their offset. On each antenna
//
//     r[n] = s[n] exp(j 2 pi cfo n) + dc + noise,    s[n + fft_len / 2] = +-s[n],
//
// with the minus for a symbol on the odd carriers. This is the receiver of equations (22) to (24)
// in Jacobsson, Lindquist, Durisi, Eriksson and Studer, "Timing and Frequency Synchronization for
// 1-bit Massive MU-MIMO-OFDM Downlink", with the offset's sign reversed and R squared in (23).
class SchmidlCox : public BurstScanner
{
public:
    static constexpr double default_false_alarm_rate = 1e-7;

    struct Settings {
        int fft_len;
        int cp_len;
        bool use_even_carriers = false;
        int channels = 1;
        double false_alarm_rate = default_false_alarm_rate; // per sample, at most
        std::vector<cfloat> sync_word2 = {};
        int refine_symbols = 3; // later symbols whose prefixes refine the offset
        Index held = 0;         // what a subclass needs besides
    };

    explicit SchmidlCox(const Settings& settings);

    // A floor on the metric in place of the derived one; nothing returns to that.
    void set_threshold(std::optional<double> threshold);
    double threshold() const { return d_finder.threshold(); }

    // The metric for bursts that would start at `count` settled samples from `from` on.
    void metric(Index from, Index count, float* out);

protected:
    void begin_segment() override;

private:
    std::optional<Burst> examine(Index guess) override;
    bool is_cut_short(Index start) const;
    Estimate measure(const PreambleFinder::Match& match) const;
    bool is_periodic(const PreambleFinder::Match& match) const;
    bool may_be_data(const PreambleFinder::Match& match, double cfo) const;
    Index later_symbols(Index start) const;
    void add_integer_cfo(Estimate& estimate);

    const Settings d_settings;
    const PreambleShape d_preamble;
    PreambleFinder d_finder;
    std::optional<IntegerCfo> d_integer_cfo;
};

} // namespace gr::cfosync::kernel
