#include <gnuradio/cfosync/estimate_probe.h>

#include "kernel/check.h"
#include "stream/record.h"

#include <deque>

namespace gr::cfosync
{
namespace
{

class estimate_probe_impl : public estimate_probe
{
public:
    estimate_probe_impl(const std::string& key, int user)
        : gr::sync_block("estimate_probe", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(float))),
          d_key(pmt::intern(key)), d_user(user)
    {
        kernel::require(!key.empty(), "key", "a record key, such as 'cfo_hz'", "''");
        kernel::require(user >= -1, "user", "-1 (all) or more", user);
        message_port_register_in(keys().estimates);
        set_msg_handler(keys().estimates, [this](const pmt::pmt_t& record) { take(record); });
    }

    int work(int space, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        // The sender's "done" can overtake its last records, which are on another queue.
        while (const auto record = delete_head_nowait(keys().estimates))
            take(record);
        const int count = int(std::min<std::size_t>(space, d_values.size()));
        std::copy_n(d_values.begin(), count, static_cast<float*>(outputs[0]));
        d_values.erase(d_values.begin(), d_values.begin() + count);
        return count;
    }

private:
    void take(const pmt::pmt_t& record)
    {
        const auto value = finite_number(field(record, d_key));
        if (!value)
            d_warn(d_logger, "ignoring a record with no number under " + pmt::write_string(d_key));
        else if (d_user < 0 || is_for_user(record, d_user))
            d_values.push_back(float(*value));
    }

    const pmt::pmt_t d_key;
    const int d_user;
    std::deque<float> d_values;
    WarnOnce d_warn;
};

} // namespace

estimate_probe::sptr estimate_probe::make(const std::string& key, int user)
{
    return gnuradio::make_block_sptr<estimate_probe_impl>(key, user);
}

} // namespace gr::cfosync
