#pragma once

#include "kernel/blind/blind.h"
#include "kernel/core/scanner.h"
#include "kernel/blind/symbol_timing.h"

namespace gr::cfosync::kernel
{

// Cuts a stream into windows of so many symbols, finds the timing in each and estimates.
class BlindScanner : public Scanner
{
public:
    BlindScanner(std::unique_ptr<Blind> estimator, int symbols);

private:
    void begin_segment() override;
    Index scan(Index readable) override;
    void report(Index length);
    std::optional<BlindGuess> measure(Index length);
    Estimate steadied(const BlindGuess& guess);
    Index first_path();

    const std::unique_ptr<Blind> d_estimator;
    const Index d_prefix, d_window; // samples
    SymbolTiming d_timing;
    std::vector<cfloat> d_centred;
    std::vector<Index> d_starts;
    Index d_next = 0;
    std::optional<double> d_last_cfo;
    bool d_anchored = false; // its whole subcarriers come from a sure window
};

} // namespace gr::cfosync::kernel
