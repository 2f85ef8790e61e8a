// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/scanner.h"
#include "kernel/core/workers.h"
#include "kernel/mumimo/arrival_fit.h"
#include "kernel/mumimo/mumimo.h"

namespace gr::cfosync::kernel
{

// Cuts packets out of antenna streams at given starts, and equalises them. The caller's thread does
// all that reads the stream, and goes on while the others equalise.
class UplinkPackets
{
public:
    struct Start {
        Index offset;
        double common_cfo;                     // what the burst detector measured
        double common_range;                   // within this
        bool applied;                          // and whether it removed that
        std::array<cfloat, max_channels> dc{}; // still in the samples, by antenna
    };

    struct Fault {
        Index offset;
        int user; // -1 for the whole packet
        const char* cause;
    };

    struct Packet {
        Index offset;
        std::string method;
        MuMimo::Users users;
        AlignedVector<cfloat> spectra;    // (users, data_symbols, fft_len)
        std::vector<float> gains, noises; // (users, quality_length()): MuMimo::quality of each
        std::vector<std::vector<cfloat>> channels; // by user, if they are wanted
    };

    struct Arrival {
        int user;
        Index offset;
        double delay;
    };

    UplinkPackets(const MuMimo& model, int preamble_symbols, int threads);

    // The samples from a packet's start that it reads.
    static Index length_for(const MuMimo& model, int preamble_symbols);
    Index length() const { return d_length; }

    // Call in order. Those that are not yet received wait in starts().
    void trigger(const Start& start);
    std::deque<Start>& starts() { return d_starts; }

    // Receives the packets that lie before `whole`. Returns the first sample that is still needed.
    Index receive(const Scanner& stream, Index whole);

    // Whether received packets are still being equalised.
    bool is_behind() const { return !d_jobs.empty(); }
    void collect_first_job();

    // Turns every packet that is begun, or waits to be taken, into a fault.
    void abandon(const char* cause);

    const MuMimo& equalizer() const { return d_equalizers[0]; }
    void set_method(const std::string& method);
    MuMimo::Offsets& given_cfo() { return d_given; }
    Index packet_length() const { return d_data_places.size(); }

    // After so many items a packet's carriers repeat: one symbol's, unless the pilots move.
    Index quality_length() const { return d_quality_length; }
    void want_channels(bool wanted) { d_channels_wanted = wanted; }
    void want_arrivals(bool wanted); // the stream must hold half a symbol before each start

    // A user's data carriers `from` to `from + count` of the first packet.
    void copy_data(int user, Index from, Index count, cfloat* out) const;

    const std::deque<Packet>& packets() const { return d_packets; }
    void drop_first_packet();

    // The caller removes these.
    std::vector<Fault>& faults() { return d_faults; }
    std::vector<Arrival>& arrivals() { return d_arrivals; }

private:
    struct Job {
        Start start;
        MuMimo::Offsets given;
        AlignedVector<cfloat> spectra; // (antennas, symbols, fft_len)
        ArrivalFit::Delays delays;
        Packet packet;
        std::future<void> done;
    };

    // Data carriers that are neighbours in a user's spectra.
    struct Run {
        Index item, place, count;
    };

    void start_job(ChannelView samples, const Start& start);
    void transform(ChannelView samples, Job& job);
    ArrivalFit::Delays time_users(ChannelView samples, const Start& start);
    void equalize(MuMimo& equalizer, Job& job) const;
    void deliver(Job& job);

    std::deque<MuMimo> d_equalizers; // by thread
    std::string d_method;
    Fft d_fft;
    AlignedVector<cfloat> d_tone;
    std::optional<ArrivalFit> d_arrival_fit;
    const Index d_size, d_symbol, d_first_window, d_length;
    MuMimo::Offsets d_given;
    const std::vector<Index> d_data_places;
    std::vector<Run> d_data_runs;
    Index d_quality_length = 0;
    bool d_channels_wanted = false;
    std::vector<Packet> d_spare_packets; // these only lend their memory
    std::vector<AlignedVector<cfloat>> d_spare_spectra;
    std::deque<Start> d_starts;
    std::deque<Job> d_jobs;
    std::deque<Packet> d_packets;
    std::vector<Fault> d_faults;
    std::vector<Arrival> d_arrivals;
    Workers d_workers; // last, so that its threads end before what they use
};

} // namespace gr::cfosync::kernel
