// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/search_scanner.h"

#include "kernel/onebit/ambiguity.h"

#include <utility>

namespace gr::cfosync::kernel
{

SearchScanner::SearchScanner(const ArraySettings& settings, Reach reach)
    : Scanner(settings.antennas, reach), d_settings(settings), d_limits(settings.range())
{
    require_distinct_at_any_delay(settings.pilots);
}

void SearchScanner::publish(const Window& window)
{
    if (d_kept)
        return d_kept->push_back(window);
    for (int user = 0; user < d_settings.pilots.users(); ++user)
        if (const DelayedGuess& guess = window.users[user]; guess.valid) {
            Estimate& estimate = found().emplace_back(guess.estimate);
            estimate.offset = window.offset;
            estimate.add("delay", guess.delay);
        }
}

DelayedGuesses SearchScanner::search_recording(const cfloat* samples, Index length)
{
    d_kept.emplace();
    scan_recording(samples, length);
    return combine(*std::exchange(d_kept, std::nullopt));
}

} // namespace gr::cfosync::kernel
