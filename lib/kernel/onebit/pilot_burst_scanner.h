// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/onebit/search_scanner.h"

namespace gr::cfosync::kernel
{

// Bursts at unknown times, each one pilot from every user, the users within a few samples of each
// other. A screen correlates the stream with the pilots, and only its peaks are fitted.
class PilotBurstScanner : public SearchScanner
{
public:
    // Per sample of noise: one false burst in a thousand windows of 10,000 samples.
    static constexpr double default_false_alarm_rate = 1e-7;

    explicit PilotBurstScanner(const ArraySettings& settings,
                               double false_alarm_rate = default_false_alarm_rate);

    // The rate at which a search of so many samples is as sure as one of repeated pilots.
    static double false_alarm_rate_for(Index length, Index pilot_len);

    void set_limits(const GivenLimits& limits) override;

private:
    // The best user and offset for a pilot that would start at one sample.
    struct Candidate {
        float strength = 0; // over the screen's threshold
        Arrival arrival{};
    };

    void begin_segment() override;
    Index scan(Index readable) override;
    DelayedGuesses combine(const std::vector<Window>& windows) const override;
    void screen();
    bool is_peak(Index start) const;
    void examine(Index start);
    const Candidate& candidate(Index start) const { return d_candidates[start - d_oldest]; }

    const Index d_pilot_len, d_margin, d_hop; // samples
    const double d_false_alarm_rate;
    Signs d_signs;
    PilotCorrelator d_correlator;
    TimingSearch d_search;
    std::vector<Candidate> d_candidates; // for the starts from d_oldest on
    Index d_oldest = 0, d_next = 0;
    Index d_last_offset = 0;
};

} // namespace gr::cfosync::kernel
