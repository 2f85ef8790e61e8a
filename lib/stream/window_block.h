// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/window_scanner.h"
#include "stream/tagging_block.h"

namespace gr::cfosync
{

// A TaggingBlock on a WindowScanner. Tags with the trigger key, on input 0, start its windows.
class WindowBlock : public TaggingBlock
{
protected:
    WindowBlock(std::unique_ptr<kernel::WindowScanner> scanner, const RadioState& radio,
                const std::string& method, const std::string& trigger_tag)
        : TaggingBlock(std::move(scanner), radio, method, false),
          d_trigger(trigger_tag.empty() ? nullptr : pmt::intern(trigger_tag))
    {
    }

    void on_tag(int input, const gr::tag_t& tag) override
    {
        TaggingBlock::on_tag(input, tag);
        if (input == 0 && d_trigger && tag.key == d_trigger)
            scanner_as<kernel::WindowScanner>().trigger(tag.offset);
    }

private:
    const pmt::pmt_t d_trigger;
};

} // namespace gr::cfosync
