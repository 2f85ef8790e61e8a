// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/check.h"
#include "kernel/mumimo/uplink_scanners.h"
#include "stream/faults.h"
#include "stream/inbox.h"
#include "stream/scanner_block.h"

#include <map>

namespace gr::cfosync
{

// The ports, tags and setters of the two blocks that equalise the uplink.
template <typename Interface, typename Uplink>
class UplinkBlock : public Interface, public ScannerBlock
{
public:
    void set_method(const std::string& method) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        receiver().set_method(method);
    }

    void set_cfo(const std::vector<double>& cfo) override
    {
        kernel::require(cfo.empty() || int(cfo.size()) == d_users, "cfo",
                        "empty or one value for each user", cfo.size());
        const gr::thread::scoped_lock lock(d_setlock);
        for (const double value : cfo)
            kernel::in_range("cfo", value, -rate_unit() / 2, rate_unit() / 2);
        if (cfo.empty())
            receiver().equalizer().require_estimable();
        d_cfo_by_parameter = cfo;
        d_cfo_by_parameter.resize(d_users, std::nan(""));
        d_cfo_by_message = {};
        pass_given();
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override { d_inbox.post(port, message); }

    bool stop() override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        receiver().abandon("the flowgraph stopped within it");
        report_faults(Faults::When::stopping);
        return true;
    }

protected:
    UplinkBlock(std::unique_ptr<Uplink> scanner, const RadioState& radio,
                const std::string& length_tag)
        : ScannerBlock(std::move(scanner), radio), d_users(receiver().equalizer().settings().users),
          d_length_key(pmt::intern(length_tag)), d_cfo_by_parameter(d_users, std::nan("")),
          d_faults(*this, d_logger)
    {
        kernel::require(!length_tag.empty(), "length_tag", "a tag's name", "''");
        // Tagged-stream blocks downstream need a whole packet in the buffer.
        for (int user = 0; user < d_users; ++user)
            set_min_output_buffer(
                user, std::max<Index>(2 * receiver().packet_length() + 2, quick_buffer_samples));
        message_port_register_out(keys().estimates);
        message_port_register_out(keys().channels);
    }

    static gr::io_signature::sptr streams(int least, int most)
    {
        return gr::io_signature::make(least, most, sizeof(gr_complex));
    }

    kernel::UplinkPackets& receiver() const { return scanner_as<Uplink>().packets(); }

    void begin_segment(Cause cause) override
    {
        if (cause != Cause::gap)
            d_cfo_by_message = {};
        pass_given();
        if (cause == Cause::start) {
            receiver().want_channels(!pmt::is_null(message_subscribers(keys().channels)));
            while (!receiver().packets().empty())
                receiver().drop_first_packet();
            receiver().faults().clear();
            d_sent = 0;
        }
    }

private:
    void pass_given()
    {
        for (int user = 0; user < d_users; ++user)
            receiver().given_cfo()[user] =
                d_cfo_by_message[user].value_or(d_cfo_by_parameter[user] / rate_unit());
    }

    void take_offset(const Record& record)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        const auto cfo = record.number(keys().cfo);
        const double user = record.number(keys().user).value_or(-1);
        if (!cfo || user < 0 || user >= d_users)
            return warn_once("ignoring an offset without a cfo and one of our users");
        if (record.is_guess())
            return;
        d_cfo_by_message[int(user)] = kernel::wrap(*cfo);
        pass_given();
    }

    bool has_output() const override
    {
        return !receiver().packets().empty() || !receiver().faults().empty();
    }

    Index write(gr_vector_void_star& outputs, Index written, Index space) override
    {
        report_faults();
        const Index length = receiver().packet_length();
        Index done = 0;
        while (!receiver().packets().empty() && done < space) {
            if (d_sent == 0)
                announce(receiver().packets().front(), outputs.size(), written + done);
            const Index count = std::min(length - d_sent, space - done);
            for (std::size_t user = 0; user < outputs.size(); ++user)
                receiver().copy_data(user, d_sent, count,
                                     static_cast<gr_complex*>(outputs[user]) + written + done);
            done += count;
            if ((d_sent = (d_sent + count) % length) == 0)
                receiver().drop_first_packet();
        }
        return done;
    }

    void announce(const kernel::UplinkPackets::Packet& packet, int outputs, Index position)
    {
        auto& writer = d_writers.try_emplace(packet.method, packet.method, true).first->second;
        for (int user = 0; user < d_users; ++user) {
            const auto& [fault, estimate] = packet.users[user];
            const auto about = fault ? pmt::intern(fault) : writer.write(estimate, radio());
            if (!fault)
                message_port_pub(keys().estimates, about);
            if (!fault && !packet.channels.empty())
                message_port_pub(keys().channels,
                                 pmt::cons(about, pmt::init_c32vector(packet.channels[user].size(),
                                                                      packet.channels[user])));
            if (user < outputs) {
                const auto item = nitems_written(user) + position;
                add_item_tag(user, item, d_length_key, pmt::from_long(receiver().packet_length()));
                add_item_tag(user, item, fault ? keys().fault : keys().cfo_estimate, about);
                const Index carriers = receiver().quality_length();
                if (fault)
                    continue;
                add_item_tag(user, item, keys().carrier_gain,
                             pmt::init_f32vector(carriers, &packet.gains[user * carriers]));
                add_item_tag(user, item, keys().carrier_noise,
                             pmt::init_f32vector(carriers, &packet.noises[user * carriers]));
            }
        }
    }

    void report_faults(Faults::When when = Faults::When::running)
    {
        for (const auto& fault : receiver().faults()) {
            const std::string whose =
                fault.user < 0 ? "" : "user " + std::to_string(fault.user) + " in ";
            d_faults.report({fault.cause, fault.user, fault.offset},
                            whose + "the packet at " + std::to_string(fault.offset), when);
        }
        receiver().faults().clear();
    }

    const int d_users;
    const pmt::pmt_t d_length_key;
    Inbox d_inbox{*this, d_logger, pmt::intern("offsets"), [this] {
                      d_inbox.drain(
                          [this](const pmt::pmt_t& record) { take_offset(Record(record)); });
                  }};
    std::map<std::string, RecordWriter> d_writers; // by method
    std::vector<double> d_cfo_by_parameter;        // in samp_rate's unit; NaN where unknown
    std::array<std::optional<double>, kernel::max_users>
        d_cfo_by_message; // cycles per sample; these win
    Index d_sent = 0;     // of the first waiting packet
    Faults d_faults;
};

// `noise_power` is per sample, and a bin has fft_len times that.
inline std::optional<double> noise_per_bin(std::optional<double> noise_power, int fft_len)
{
    return noise_power
               ? std::optional(kernel::in_range("noise_power", *noise_power, 0, 1e30) * fft_len)
               : std::nullopt;
}

} // namespace gr::cfosync
