// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cfosync/source_switch.h>

#include "kernel/check.h"
#include "kernel/types.h"

#include <algorithm>

namespace gr::cfosync
{
namespace
{

class source_switch_impl : public source_switch
{
public:
    explicit source_switch_impl(int channels)
        : gr::block("source_switch",
                    gr::io_signature::make(channels, 2 * channels, sizeof(gr_complex)),
                    gr::io_signature::make(channels, channels, sizeof(gr_complex))),
          d_channels(channels)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool check_topology(int inputs, int) override { return inputs % d_channels == 0; }

    // An unused simulation is never read, so it stalls and costs nothing.
    void forecast(int, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), 0);
        std::fill(needed.end() - d_channels, needed.end(), 1);
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int first = int(inputs.size()) - d_channels;
        const int count =
            std::min(space, *std::min_element(available.begin() + first, available.end()));
        for (int channel = 0; channel < d_channels; ++channel) {
            std::copy_n(static_cast<const gr_complex*>(inputs[first + channel]), count,
                        static_cast<gr_complex*>(outputs[channel]));
            get_tags_in_window(d_tags, first + channel, 0, count);
            for (const auto& tag : d_tags)
                add_item_tag(channel, tag);
            consume(first + channel, count);
        }
        return count;
    }

private:
    const int d_channels;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

source_switch::sptr source_switch::make(int channels)
{
    return gnuradio::make_block_sptr<source_switch_impl>(
        kernel::in_range("channels", channels, 1, kernel::max_channels));
}

} // namespace gr::cfosync
