// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/blind/carrier_spectrum.h"

namespace gr::cfosync::kernel
{

// Finds the integer CFO from the unused carriers, by two tests.
//
// If they hold only white noise, it is the shift that leaves least energy on them. That needs few
// symbols. Whatever they hold, it is the one shift that puts a sharp step in power at each edge of
// the used carriers. Neighbours, tilt and coloured noise do not imitate all those steps at once.
class NullCarriers
{
public:
    struct Result {
        Index shift; // the best guess
        bool sure;
        bool clean; // the unused carriers hold nothing but white noise
        double snr, evidence;
    };

    // The shift with least energy is sure if it leads by so many deviations.
    NullCarriers(const OfdmLayout& layout, double sure_deviations);

    Result test(const CarrierSpectrum& spectrum);

    // The mean log ratio of power across the edges at `shift`, and its deviation.
    struct Contrast {
        double value, std;
    };
    Contrast contrast(const CarrierSpectrum& spectrum, Index shift) const;

private:
    struct Edge {
        Index first_null, outwards, nulls; // a bin; 1 or -1; how many follow
    };

    // Further out, steps are those of a neighbour.
    Index farthest_shift() const { return (d_size - d_nulls) / 2; }

    Result least_leak(const CarrierSpectrum& spectrum);
    bool is_white(const CarrierSpectrum& spectrum, Index shift, double noise, double busy) const;
    double inside_of(const CarrierSpectrum& spectrum, const Edge& edge, Index shift) const;
    double median_used(const CarrierSpectrum& spectrum);
    double roughness(const CarrierSpectrum& spectrum, Index shift);
    bool has_unlisted_carrier(const CarrierSpectrum& spectrum, const Edge& edge, Index shift) const;
    bool has_steps(const CarrierSpectrum& spectrum, Index shift) const;
    double beyond(const CarrierSpectrum& spectrum, const Edge& edge, Index shift, Index bins) const;
    double floor_at(const CarrierSpectrum& spectrum, const Edge& edge, Index shift) const;
    bool is_busy(const CarrierSpectrum& spectrum, const Edge& edge, Index shift,
                 double noise) const;

    const double d_sure_deviations;
    const Index d_size, d_nulls;
    std::vector<std::pair<Index, Index>> d_runs; // of unused bins: first, and past the last
    std::vector<Edge> d_edges;
    std::vector<double> d_running, d_leak, d_sorted;
};

} // namespace gr::cfosync::kernel
