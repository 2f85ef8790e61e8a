// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/downlink/downlink_sender.h"

#include "kernel/check.h"

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index most_samples = 1 << 26; // half a gigabyte

} // namespace

DownlinkSender::DownlinkSender(CarrierLayout layout, int users, int antennas, int cp_len,
                               const PacketCode::Settings& code, double snr, double peak)
    : d_frame(std::move(layout), 1, code.data_symbols), d_users(users), d_antennas(antennas),
      d_peak(checked_peak(peak)), d_code(code, d_frame.data_carriers()),
      d_precoder(users, antennas, d_frame.layout().size(), d_frame.layout().used(), snr),
      d_modulator(d_frame.layout().size(), cp_len), d_data(d_frame.data_carriers()),
      d_antenna_carriers(d_frame.symbols() * d_frame.layout().size())
{
    in_range("data_symbols", code.data_symbols, 1,
             most_samples / (antennas * d_modulator.symbol_length()));
    d_users_carriers.resize(users * d_antenna_carriers.size());
}

void DownlinkSender::build(const Payloads& payloads, std::vector<cfloat>& samples)
{
    for (int user = 0; user < d_users; ++user) {
        d_code.encode(payloads[user], d_data.data());
        d_frame.fill(0, d_data.data(), &d_users_carriers[user * d_antenna_carriers.size()]);
    }
    samples.resize(d_frame.symbols() * d_modulator.symbol_length() * d_antennas);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_precoder.precode(antenna, d_users_carriers.data(), d_frame.symbols(),
                           d_antenna_carriers.data());
        d_modulator.modulate(d_antenna_carriers.data(), d_frame.symbols(), d_antenna_samples);
        for (std::size_t n = 0; n < d_antenna_samples.size(); ++n)
            samples[n * d_antennas + antenna] = d_antenna_samples[n];
    }
    fit_to_peak(samples, d_peak);
}

} // namespace gr::cfosync::kernel
