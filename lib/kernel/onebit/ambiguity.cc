// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/onebit/ambiguity.h"

#include "kernel/check.h"
#include "kernel/onebit/pilot_correlator.h"

#include <optional>

namespace gr::cfosync::kernel
{
namespace
{

// The search's grid loses up to a third of a peak, so a rival with more of its energy can win.
constexpr double confusable_share = 0.7;
// In samples: a pilot's own main lobe, even for one that fills only half the band.
constexpr double main_lobe = 2;
constexpr Index delays_per_sample = 4;

// The two users whose pilots look alike at an offset of `cycles` per pilot, if any do.
std::optional<std::pair<int, int>> find_alike(const Pilots& pilots, PilotCorrelator& correlator,
                                              int cycles)
{
    const double length = pilots.length(), cfo = cycles / length;
    for (int sent = 0; sent < pilots.users(); ++sent) {
        correlator.load(pilots[sent]);
        for (int sought = 0; sought < pilots.users(); ++sought) {
            const auto is_rival = [&](double delay) {
                return sought != sent || cycles != 0 || std::abs(wrap(delay, length)) >= main_lobe;
            };
            if (correlator.best(sought, cfo, cfo, is_rival).energy > confusable_share * length)
                return std::pair(sent, sought);
        }
    }
    return std::nullopt;
}

PilotCorrelator one_period(const Pilots& pilots)
{
    return {pilots, pilots.length(), {1, 1, 1, delays_per_sample}};
}

} // namespace

void require_distinct_at_any_delay(const Pilots& pilots)
{
    auto correlator = one_period(pilots);
    if (const auto alike = find_alike(pilots, correlator, 0))
        throw std::invalid_argument("pilots must be told apart at any delay, but that of user " +
                                    std::to_string(alike->first) + " is like a delayed copy of " +
                                    (alike->first == alike->second
                                         ? "itself"
                                         : "user " + std::to_string(alike->second) + "'s"));
}

void require_resolvable(const Pilots& pilots, CfoLimits limits)
{
    auto correlator = one_period(pilots);
    for (int cycles = 1; cycles < limits.width() - 1e-6; ++cycles)
        if (find_alike(pilots, correlator, cycles))
            throw std::invalid_argument("cfo_limits must span at most " + std::to_string(cycles) +
                                        " cycle per pilot with these pilots, which cannot resolve "
                                        "more: an offset looks like a delay. "
                                        "Use those of kind 'random', or longer ones");
}

} // namespace gr::cfosync::kernel
