// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/track/drift_filter.h"

#include <vector>

namespace gr::cfosync::kernel
{

// Follows one carrier among those that an estimator reports. Each has its own filter, so a jump is
// taken up with what its first records have shown, and another signal is known when it returns.
class Tracker
{
public:
    struct Verdict {
        Index carrier; // numbered as they appear
        bool followed;
    };

    Tracker();

    // `vouched`: the caller knows that this is the carrier to follow.
    Verdict take(Measurement measurement, bool vouched = false);

    void lose_time();

    // Of the followed carrier, once there is one.
    DriftFilter::State at(double time) const { return d_carriers[d_followed].filter.at(time); }

private:
    struct Carrier {
        DriftFilter filter;
        Index number;
        double level_db;
        Index count = 0, last_seen = 0; // in records
        Index run = 0;                  // its records since the followed carrier's last
        Index broken_runs = 0;
    };

    std::size_t assign(const Measurement& measurement);
    bool takes_over(const Carrier& rival) const;

    std::vector<Carrier> d_carriers;
    std::size_t d_followed = 0;
    Index d_records = 0, d_numbered = 0;
};

} // namespace gr::cfosync::kernel
