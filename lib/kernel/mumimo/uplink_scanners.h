// SPDX-License-Identifier: GPL-3.0-or-later
// The two ways to the uplink's packets: at given starts, and by their preambles.
#pragma once

#include "kernel/bursts/schmidl_cox.h"
#include "kernel/core/dc_remover.h"
#include "kernel/mumimo/uplink_packets.h"

namespace gr::cfosync::kernel
{

class TriggeredUplink : public Scanner
{
public:
    TriggeredUplink(const MuMimo& model, int preamble_symbols, int threads)
        : Scanner(model.settings().antennas,
                  {0, UplinkPackets::length_for(model, preamble_symbols)}),
          d_packets(model, preamble_symbols, threads)
    {
    }

    // Trigger a packet before its first sample is pushed.
    UplinkPackets& packets() { return d_packets; }
    bool is_behind() const override { return d_packets.is_behind(); }
    void catch_up_a_step() override { d_packets.collect_first_job(); }

private:
    void begin_segment() override { d_packets.starts().clear(); }
    Index scan(Index) override { return d_packets.receive(*this, end()); }

    UplinkPackets d_packets;
};

// Finds the packets and transforms them in the same samples, with the offset and the DC taken out
// on the way into the FFT.
class DetectedUplink : public SchmidlCox
{
public:
    struct Settings {
        double false_alarm_rate;
        bool integer_cfo, remove_dc;
        int threads;
    };

    DetectedUplink(const MuMimo& model, const Settings& settings);

    UplinkPackets& packets() { return d_packets; }
    bool is_behind() const override { return d_packets.is_behind(); }
    void catch_up_a_step() override { d_packets.collect_first_job(); }
    void forget() override;

private:
    void begin_segment() override;
    void report(const Estimate& burst) override;
    Index scan(Index readable) override;
    void observe_dc_until(Index sample);

    UplinkPackets d_packets;
    IntegerCfo d_trigger_word;
    std::vector<DcRemover> d_dc; // by antenna, or none
    Index d_observed = 0;
};

} // namespace gr::cfosync::kernel
