#include "kernel/mumimo/mumimo_scanner.h"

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

Index needed_length(const MuMimo& equalizer, int preamble_symbols)
{
    const Index prefix = equalizer.settings().cp_len;
    return first_window(equalizer, preamble_symbols) +
           equalizer.symbols() * (equalizer.layout().size() + prefix) - prefix;
}

} // namespace

MuMimoScanner::MuMimoScanner(std::unique_ptr<MuMimo> equalizer, int preamble_symbols)
    : Scanner(equalizer->settings().antennas, {0, needed_length(*equalizer, preamble_symbols)}),
      d_equalizer(std::move(equalizer)), d_size(d_equalizer->layout().size()),
      d_symbol(d_size + d_equalizer->settings().cp_len),
      d_first_window(first_window(*d_equalizer, preamble_symbols)),
      d_length(needed_length(*d_equalizer, preamble_symbols)), d_fft(d_size),
      d_data_places(d_equalizer->layout().data_places(d_equalizer->settings().data_symbols)),
      d_spectra(channels() * d_equalizer->symbols() * d_size)
{
    const auto& settings = d_equalizer->settings();
    d_given.fill(std::nan(""));
    d_equalised.resize(settings.users * settings.data_symbols * d_size);
    require(!d_data_places.empty(), "pilots", "on fewer carriers than the training", "on all");
    const auto& layout = d_equalizer->layout();
    const Index steady = layout.used().size() - layout.pilot_bins().size();
    d_quality_length = steady * settings.data_symbols == packet_length() ? steady : packet_length();
}

void MuMimoScanner::trigger(const Start& start)
{
    if (!d_starts.empty() && start.offset < d_starts.back().offset + d_length) {
        if (start.offset > d_starts.back().offset)
            d_faults.push_back({d_starts.back().offset, -1, "a new packet began within it"});
        d_starts.pop_back();
    }
    d_starts.push_back(start);
}

Index MuMimoScanner::scan(Index)
{
    for (; !d_starts.empty(); d_starts.pop_front()) {
        const Start& start = d_starts.front();
        if (start.offset + d_length <= end())
            receive(start);
        else if (finished())
            d_faults.push_back({start.offset, -1, "it is cut short"});
        else
            return start.offset;
    }
    return end();
}

void MuMimoScanner::transform(const Start& start)
{
    Rotator rotator(start.applied ? 0 : start.common_cfo);
    const Index symbols = d_equalizer->symbols();
    for (Index t = 0; t < symbols; ++t, rotator.advance(d_symbol))
        for (int antenna = 0; antenna < channels(); ++antenna) {
            rotator.apply(at(antenna, start.offset + d_first_window + t * d_symbol), d_fft.in(),
                          d_size);
            std::copy_n(d_fft.run(), d_size, &d_spectra[(antenna * symbols + t) * d_size]);
        }
}

void MuMimoScanner::receive(const Start& start)
{
    transform(start);
    MuMimo::Offsets residual = d_given;
    for (double& cfo : residual)
        cfo -= start.common_cfo;
    Packet packet{
        start.offset, d_equalizer->equalize(d_spectra.data(), residual, d_equalised.data()),
        {},           {},
        {},           {}};

    const int users = d_equalizer->settings().users;
    const auto heard = [](const MuMimo::User& user) { return !user.fault; };
    if (std::none_of(packet.users.begin(), packet.users.begin() + users, heard))
        return d_faults.push_back({start.offset, -1, packet.users[0].fault});
    packet.symbols.resize(users * packet_length());
    packet.gains.reserve(users * d_quality_length);
    packet.noises.reserve(users * d_quality_length);
    std::vector<float> gains(d_size), noises(d_size);
    auto out = packet.symbols.begin();
    for (int index = 0; index < users; ++index) {
        auto& user = packet.users[index];
        const cfloat* symbols = &d_equalised[index * d_equalised.size() / users];
        for (const Index place : d_data_places)
            *out++ = symbols[place];
        d_equalizer->quality(index, gains.data(), noises.data());
        for (Index k = 0; k < d_quality_length; ++k) {
            const Index place = d_data_places[k], bin = place < d_size ? place : place % d_size;
            packet.gains.push_back(gains[bin]);
            packet.noises.push_back(noises[bin]);
        }
        if (d_channels_wanted)
            packet.channels.push_back(d_equalizer->channel(index));
        user.estimate.offset = start.offset;
        user.estimate.add("residual_cfo", user.estimate.cfo);
        user.estimate.add("residual_range", user.estimate.cfo_range);
        user.estimate.cfo += start.common_cfo;
        user.estimate.cfo_range = std::max(user.estimate.cfo_range, start.common_range);
        if (user.fault)
            d_faults.push_back({start.offset, index, user.fault});
    }
    d_packets.push_back(std::move(packet));
}

} // namespace gr::cfosync::kernel
