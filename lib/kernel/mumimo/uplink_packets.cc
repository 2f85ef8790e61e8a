// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/mumimo/uplink_packets.h"

#include "kernel/check.h"
#include "kernel/core/rotator.h"

namespace gr::cfosync::kernel
{
namespace
{

// The detector's timing may be late by the channel's length, so windows start in mid-prefix.
Index first_window(const MuMimo& equalizer, int preamble_symbols)
{
    const Index prefix = equalizer.settings().cp_len;
    return in_range("preamble_symbols", preamble_symbols, 0, 64) *
               (equalizer.layout().size() + prefix) +
           (prefix + 1) / 2;
}

constexpr Index mixed_at_once = 64; // as simd::mix needs it

// Enough to keep a thread at work while the caller's takes in a buffer of samples.
constexpr std::size_t jobs_per_helper = 6;

template <typename Item>
Item reused(std::vector<Item>& spare)
{
    if (spare.empty())
        return {};
    Item item = std::move(spare.back());
    spare.pop_back();
    return item;
}

} // namespace

Index UplinkPackets::length_for(const MuMimo& model, int preamble_symbols)
{
    const Index prefix = model.settings().cp_len;
    return first_window(model, preamble_symbols) +
           model.symbols() * (model.layout().size() + prefix) - prefix;
}

UplinkPackets::UplinkPackets(const MuMimo& model, int preamble_symbols, int threads)
    : d_method(model.settings().method), d_fft(model.layout().size()),
      d_tone(round_up(d_fft.size(), mixed_at_once)), d_size(model.layout().size()),
      d_symbol(d_size + model.settings().cp_len),
      d_first_window(first_window(model, preamble_symbols)),
      d_length(length_for(model, preamble_symbols)),
      d_data_places(model.layout().data_places(model.settings().data_symbols)), d_workers(threads)
{
    for (int worker = 0; worker < threads; ++worker)
        d_equalizers.emplace_back(model.settings(), model.layout());
    const auto& settings = model.settings();
    d_given.fill(std::nan(""));
    require(!d_data_places.empty(), "pilots", "on fewer carriers than the training", "on all");
    for (Index item = 0; item < packet_length(); ++item) {
        if (item == 0 || d_data_places[item] != d_data_places[item - 1] + 1)
            d_data_runs.push_back({item, d_data_places[item], 0});
        ++d_data_runs.back().count;
    }
    const auto& layout = model.layout();
    const Index steady = layout.used().size() - layout.pilot_bins().size();
    d_quality_length = steady * settings.data_symbols == packet_length() ? steady : packet_length();
}

void UplinkPackets::set_method(const std::string& method)
{
    d_equalizers[0].set_method(method);
    d_method = method;
}

void UplinkPackets::want_arrivals(bool wanted)
{
    const auto& settings = equalizer().settings();
    d_arrival_fit.reset();
    if (wanted)
        d_arrival_fit.emplace(equalizer().layout(), settings.users, settings.antennas,
                              settings.cp_len);
}

void UplinkPackets::trigger(const Start& start)
{
    if (!d_starts.empty() && start.offset < d_starts.back().offset + d_length) {
        if (start.offset > d_starts.back().offset)
            d_faults.push_back({d_starts.back().offset, -1, "a new packet began within it"});
        d_starts.pop_back();
    }
    d_starts.push_back(start);
}

void UplinkPackets::abandon(const char* cause)
{
    while (is_behind())
        collect_first_job();
    for (; !d_packets.empty(); d_packets.pop_front())
        d_faults.push_back({d_packets.front().offset, -1, cause});
    for (; !d_starts.empty(); d_starts.pop_front())
        d_faults.push_back({d_starts.front().offset, -1, cause});
}

Index UplinkPackets::receive(const Scanner& stream, Index whole)
{
    const std::size_t most_jobs = jobs_per_helper * (d_workers.size() - 1);
    for (; !d_starts.empty() && d_starts.front().offset + d_length <= whole; d_starts.pop_front()) {
        start_job(stream.view(d_starts.front().offset), d_starts.front());
        if (d_jobs.size() > most_jobs)
            collect_first_job();
    }
    while (is_behind() && (stream.finished() || Workers::is_done(d_jobs.front().done)))
        collect_first_job();
    for (; stream.finished() && !d_starts.empty(); d_starts.pop_front())
        d_faults.push_back({d_starts.front().offset, -1, "it is cut short"});
    return d_starts.empty() ? whole : std::min(d_starts.front().offset, whole);
}

void UplinkPackets::start_job(ChannelView samples, const Start& start)
{
    Job& job = d_jobs.emplace_back(Job{start,
                                       d_given,
                                       reused(d_spare_spectra),
                                       time_users(samples, start),
                                       reused(d_spare_packets),
                                       {}});
    job.packet.offset = start.offset;
    job.packet.method = d_method;
    transform(samples, job);
    job.done = d_workers.start([this, &job](int worker) { equalize(d_equalizers[worker], job); });
}

void UplinkPackets::collect_first_job()
{
    d_workers.wait(d_jobs.front().done);
    Job job = std::move(d_jobs.front());
    d_jobs.pop_front();
    job.done.get();
    d_spare_spectra.push_back(std::move(job.spectra));
    deliver(job);
}

void UplinkPackets::transform(ChannelView samples, Job& job)
{
    const Start& start = job.start;
    const double cfo = start.applied ? 0 : start.common_cfo;
    std::fill(d_tone.begin(), d_tone.end(), 1.f);
    Rotator(cfo).apply(d_tone.data(), d_tone.data(), d_tone.size());
    const Index symbols = equalizer().symbols();
    job.spectra.resize(samples.channels * symbols * d_size);
    for (int antenna = 0; antenna < samples.channels; ++antenna) {
        const bool mixes = cfo != 0 || start.dc[antenna] != 0.f;
        const cdouble rotation = std::polar(1.0, -two_pi * wrap(cfo * d_symbol));
        cdouble phasor = 1;
        for (Index t = 0; t < symbols; ++t, phasor *= rotation) {
            const cfloat* window = samples[antenna] + d_first_window + t * d_symbol;
            if (mixes)
                simd::mix(window, -start.dc[antenna], d_tone.data(), cfloat(phasor), d_fft.in(),
                          d_tone.size());
            d_fft.run(mixes ? d_fft.in() : window, &job.spectra[(antenna * symbols + t) * d_size]);
        }
    }
}

ArrivalFit::Delays UplinkPackets::time_users(ChannelView samples, const Start& start)
{
    ArrivalFit::Delays delays{};
    // Users that are out of step can mislead the search for the integer CFO.
    for (const double cfo : {start.common_cfo, wrap(start.common_cfo, 2.0 / d_size)})
        if (d_arrival_fit && delays == ArrivalFit::Delays{})
            delays = d_arrival_fit->measure(samples, start.dc.data(), cfo);
    for (int user = 0; user < max_users; ++user)
        if (delays[user])
            d_arrivals.push_back({user, start.offset, *delays[user]});
    return delays;
}

void UplinkPackets::equalize(MuMimo& equalizer, Job& job) const
{
    const Start& start = job.start;
    Packet& packet = job.packet;
    MuMimo::Offsets residual = job.given;
    for (double& cfo : residual)
        cfo -= start.common_cfo;
    const int users = equalizer.settings().users;
    packet.spectra.resize(users * equalizer.settings().data_symbols * d_size);
    packet.gains.resize(users * d_quality_length);
    packet.noises.resize(users * d_quality_length);
    packet.channels.resize(d_channels_wanted ? users : 0);
    equalizer.set_method(packet.method);
    packet.users = equalizer.equalize(job.spectra.data(), residual, packet.spectra.data());
    std::vector<float> gains(d_size), noises(d_size);
    for (int index = 0; index < users; ++index) {
        if (packet.users[index].fault)
            continue;
        equalizer.quality(index, gains.data(), noises.data());
        for (Index k = 0; k < d_quality_length; ++k) {
            const Index place = d_data_places[k], bin = place < d_size ? place : place % d_size;
            packet.gains[index * d_quality_length + k] = gains[bin];
            packet.noises[index * d_quality_length + k] = noises[bin];
        }
        if (d_channels_wanted)
            packet.channels[index] = equalizer.channel(index);
        Estimate& estimate = packet.users[index].estimate;
        estimate.offset = start.offset;
        estimate.add("residual_cfo", estimate.cfo);
        estimate.add("residual_range", estimate.cfo_range);
        estimate.cfo += start.common_cfo;
        estimate.cfo_range = std::max(estimate.cfo_range, start.common_range);
    }
}

void UplinkPackets::deliver(Job& job)
{
    Packet& packet = job.packet;
    const int users = equalizer().settings().users;
    const double tolerance = (d_symbol - d_size) / 2.0;
    if (std::any_of(job.delays.begin(), job.delays.end(),
                    [&](const auto& delay) { return delay && std::abs(*delay) > tolerance; }))
        for (int user = 0; user < users; ++user)
            if (job.delays[user] && packet.users[user].fault)
                packet.users[user].fault = "the users are out of step";
    const auto heard = [](const MuMimo::User& user) { return !user.fault; };
    if (std::none_of(packet.users.begin(), packet.users.begin() + users, heard))
        return d_faults.push_back({packet.offset, -1, packet.users[0].fault});
    for (int user = 0; user < users; ++user)
        if (const char* fault = packet.users[user].fault)
            d_faults.push_back({packet.offset, user, fault});
    d_packets.push_back(std::move(packet));
}

void UplinkPackets::copy_data(int user, Index from, Index count, cfloat* out) const
{
    const cfloat* spectra =
        &d_packets.front().spectra[user * equalizer().settings().data_symbols * d_size];
    auto run = std::partition_point(d_data_runs.begin(), d_data_runs.end(),
                                    [&](const Run& one) { return one.item + one.count <= from; });
    for (const Index end = from + count; from < end; ++run) {
        const Index taken = std::min(run->item + run->count, end) - from;
        out = std::copy_n(spectra + run->place + from - run->item, taken, out);
        from += taken;
    }
}

void UplinkPackets::drop_first_packet()
{
    d_spare_packets.push_back(std::move(d_packets.front()));
    d_packets.pop_front();
}

} // namespace gr::cfosync::kernel
