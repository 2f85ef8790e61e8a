// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/scanner.h"

#include <optional>

namespace gr::cfosync::kernel
{

// Finds preambles that repeat after a lag, in two stages. A screen on sums over hops costs the
// same per sample at every size and holds no running sum that could drift or keep a NaN. Only its
// peaks reach examine().
class BurstScanner : public Scanner
{
public:
    Index shortest_segment() const override { return d_shape.pairs + d_shape.lag; }

    struct Shape {
        Index lag;
        Index pairs;             // how many samples recur
        Index search;            // examine() may place the burst this far from the screen's guess
        Index length;            // and read this far past that place
        Index hold_off;          // of two bursts closer than this, the clearer one stays
        bool open_ended = false; // more or fewer samples may recur, but they end in the same place
        Index held = 0;          // how much further report() may hold the stream up
    };

    static Index hop_for(Index pairs);

protected:
    struct Burst {
        Estimate estimate;
        double clarity;
    };

    BurstScanner(int channels, Shape shape);

    void begin_segment() override;
    void set_screen_threshold(double metric) { d_screen_threshold = float(metric); }
    virtual std::optional<Burst> examine(Index guess) = 0;
    virtual void report(const Estimate& estimate) { found().push_back(estimate); }
    Index scan(Index readable) override;

private:
    struct Window {
        cfloat product;
        float metric;
    };

    void screen(Index hops);
    bool is_new_peak(Index window);
    bool is_end_of_run(Index window);
    void consider(Index window);
    void release_before(Index earliest);
    Index guess_for(Index window) const;
    Window& recent(Index window) { return d_recent[window & (d_recent.size() - 1)]; }

    const Shape d_shape;
    const Index d_hop;  // samples
    const Index d_span; // hops in a window
    const Index d_wait; // hops from a window to the last one that is needed to judge it
    std::vector<float> d_hop_tables, d_window_sums, d_metric;
    std::array<Window, 16> d_recent{};
    Index d_hops_done = 0;
    float d_screen_threshold = 1;
    std::optional<Burst> d_pending;
};

} // namespace gr::cfosync::kernel
