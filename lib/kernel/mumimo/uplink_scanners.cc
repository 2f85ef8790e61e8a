// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/mumimo/uplink_scanners.h"

#include "kernel/multiuser/trigger.h"

namespace gr::cfosync::kernel
{
namespace
{

constexpr int preamble_symbols = 1;

SchmidlCox::Settings detector_for(const MuMimo& model, const DetectedUplink::Settings& given)
{
    const auto& training = model.layout().training();
    SchmidlCox::Settings settings{int(training.size()), model.settings().cp_len};
    settings.channels = model.settings().antennas;
    settings.false_alarm_rate = given.false_alarm_rate;
    settings.held = UplinkPackets::length_for(model, preamble_symbols);
    // The first training symbol follows the preamble. A sync word has DC in the middle.
    if (given.integer_cfo)
        std::rotate_copy(training.begin(), training.begin() + training.size() / 2, training.end(),
                         std::back_inserter(settings.sync_word2));
    return settings;
}

} // namespace

DetectedUplink::DetectedUplink(const MuMimo& model, const Settings& settings)
    : SchmidlCox(detector_for(model, settings)),
      d_packets(model, preamble_symbols, settings.threads),
      d_trigger_word(trigger_word(model.layout().size())), d_dc(settings.remove_dc ? channels() : 0)
{
}

void DetectedUplink::forget() { std::fill(d_dc.begin(), d_dc.end(), DcRemover{}); }

void DetectedUplink::begin_segment()
{
    SchmidlCox::begin_segment();
    d_packets.starts().clear();
    d_observed = first();
}

void DetectedUplink::report(const Estimate& burst)
{
    // A radio that takes part in a link also hears the link's triggers.
    if (burst.get("sync_word_found") != 1) {
        const Index prefix = d_packets.equalizer().settings().cp_len;
        const Index window =
            burst.offset + d_packets.equalizer().layout().size() + prefix + prefix / 2;
        if (const auto shift = d_trigger_word.find(view(window), burst.cfo);
            shift && shift->is_the_word)
            return;
    }
    d_packets.trigger({burst.offset, burst.cfo, burst.cfo_range, false});
}

Index DetectedUplink::scan(Index readable)
{
    // A packet is whole once no other can be found to begin within it.
    const Index searched = SchmidlCox::scan(readable), whole = finished() ? end() : searched;
    for (auto& start : d_packets.starts())
        if (const Index packet_end = start.offset + d_packets.length(); packet_end <= whole) {
            observe_dc_until(packet_end);
            std::transform(d_dc.begin(), d_dc.end(), start.dc.begin(), std::mem_fn(&DcRemover::dc));
        }
    const Index needed = d_packets.receive(*this, whole);
    observe_dc_until(needed);
    return needed;
}

void DetectedUplink::observe_dc_until(Index sample)
{
    if (sample <= d_observed)
        return;
    for (std::size_t antenna = 0; antenna < d_dc.size(); ++antenna)
        d_dc[antenna].observe(at(antenna, d_observed), sample - d_observed);
    d_observed = sample;
}

} // namespace gr::cfosync::kernel
