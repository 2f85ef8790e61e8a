#pragma once

#include "kernel/bursts/burst_scanner.h"
#include "kernel/bursts/chance.h"
#include "kernel/bursts/repeat.h"
#include "kernel/bursts/integer_cfo.h"

namespace gr::cfosync::kernel
{

// Finds OFDM symbols with two equal halves. The metric is the squared coherence of the
// fft_len / 2 + cp_len pairs of samples that such a symbol and its prefix hold.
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
    };

    explicit SchmidlCox(const Settings& settings);

    // A floor on the metric in place of the derived one; nothing returns to that.
    void set_threshold(std::optional<double> threshold);
    double threshold() const { return d_threshold; }

    // The metric for bursts that would start at `count` settled samples from `from` on.
    void metric(Index from, Index count, float* out);

private:
    struct Heard {
        Index start;
        double noise;
    };

    void begin_segment() override;
    std::optional<Burst> examine(Index guess) override;
    void load_excerpt(Index from, Index count);
    void compute_metric(Index positions, bool one_bit);
    Index place(Index peak, Index positions) const;
    bool is_one_bit(Index from) const;
    bool stands_out(Index position, Index start, bool one_bit);
    Repeat clean_pairs(Index position) const;
    Repeat repeat_at(Index position, Index pairs) const;
    Estimate measure(Index position) const;
    Estimate measure_one_bit(Index start, Index position) const;
    void refine(Estimate& estimate) const;
    void add_integer_cfo(Estimate& estimate);
    const cfloat* excerpt(int channel) const { return &d_excerpt[channel * d_excerpt_stride]; }

    const Settings d_settings;
    const Index d_half, d_pairs, d_symbol, d_search, d_excerpt_stride;
    std::optional<IntegerCfo> d_integer_cfo;
    Chance d_chance;
    std::vector<cfloat> d_excerpt;
    std::vector<cdouble> d_products;
    std::vector<double> d_energies, d_metric, d_timing;
    std::optional<Heard> d_last;
    double d_threshold = 0;
    double d_rarity = 0; // minus the log of the false-alarm rate
};

} // namespace gr::cfosync::kernel
