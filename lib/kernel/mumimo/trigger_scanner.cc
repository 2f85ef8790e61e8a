// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/mumimo/trigger_scanner.h"

#include "kernel/bursts/repeat.h"
#include "kernel/check.h"
#include "kernel/core/rotator.h"
#include "kernel/multiuser/feedback.h"

namespace gr::cfosync::kernel
{
namespace
{

SchmidlCox::Settings detector_for(int fft_len, int cp_len, int sounded_antennas)
{
    SchmidlCox::Settings settings{fft_len, cp_len};
    settings.sync_word2 = trigger_word(fft_len);
    settings.refine_symbols = trigger_symbols - 1;
    in_range("sounded_antennas", sounded_antennas, 0, Sounding::most_antennas);
    const Index sounding =
        sounded_antennas ? Sounding(sounded_antennas, fft_len, cp_len).symbols() : 0;
    settings.held = (OrderCode(fft_len).symbols() + sounding) * (fft_len + cp_len);
    return settings;
}

} // namespace

TriggerScanner::TriggerScanner(int fft_len, int cp_len, int sounded_antennas, int feedback_bytes)
    : SchmidlCox(detector_for(fft_len, cp_len, sounded_antennas)), d_size(fft_len),
      d_symbol(fft_len + cp_len), d_feedback_bytes(feedback_bytes), d_orders(fft_len),
      d_fft(fft_len)
{
    if (sounded_antennas == 0)
        return;
    d_sounding.emplace(sounded_antennas, fft_len, cp_len);
    in_range("feedback_bytes", feedback_bytes, Feedback::least_bytes(sounded_antennas), 1 << 16);
}

void TriggerScanner::begin_segment()
{
    SchmidlCox::begin_segment();
    d_begun.clear();
}

void TriggerScanner::report(const Estimate& burst)
{
    if (burst.get("sync_word_found") == 1)
        d_begun.push_back(burst);
}

Index TriggerScanner::scan(Index readable)
{
    const Index searched = SchmidlCox::scan(readable);
    const Index length = (d_orders.symbols() + (d_sounding ? d_sounding->symbols() : 0)) * d_symbol;
    for (; !d_begun.empty() && d_begun.front().offset + length <= readable; d_begun.pop_front())
        d_triggers.push_back(read(d_begun.front()));
    return d_begun.empty() ? searched : std::min(d_begun.front().offset, searched);
}

TriggerScanner::Trigger TriggerScanner::read(const Estimate& burst)
{
    transform(burst.offset, d_orders.symbols(), burst.cfo);
    Trigger trigger{burst, d_orders.read(d_spectra.data()), {}};
    const int antennas = trigger.orders ? trigger.orders->sounded_antennas : 0;
    if (antennas != (d_sounding ? d_sounding->antennas() : 0))
        trigger.fault = trigger.orders ? "the access point sounds another number of antennas"
                                       : "the trigger has no orders, or is too weak";
    if (trigger.fault || antennas == 0)
        return trigger;

    // The sounding's own prefixes bring the offset within the range of its repeated column.
    const Index start = burst.offset + d_orders.symbols() * d_symbol;
    Repeat prefixes(d_size, d_symbol - d_size);
    for (Index t = 0; prefixes.pairs > 1 && t < d_orders.symbols() + d_sounding->symbols(); ++t)
        prefixes.add_channels(view(burst.offset + t * d_symbol));
    transform(start, d_sounding->symbols(),
              prefixes.channels ? prefixes.cfo(burst.cfo) : burst.cfo);
    const Feedback feedback{trigger.orders->number, antennas,
                            d_sounding->responses(d_spectra.data())};
    trigger.feedback = feedback.packed(d_feedback_bytes);
    if (trigger.feedback.empty())
        trigger.fault = "the sounding is lost in noise";
    return trigger;
}

// With the DC and the offset taken out, and windows that start in mid-prefix.
void TriggerScanner::transform(Index start, Index symbols, double cfo)
{
    const cfloat* samples = at(0, start);
    const cfloat dc = simd::moments(samples, symbols * d_symbol).sum / float(symbols * d_symbol);
    d_spectra.resize(symbols * d_size);
    Rotator rotator(cfo);
    for (Index t = 0; t < symbols; ++t, rotator.advance(d_symbol)) {
        const cfloat* window = samples + t * d_symbol + (d_symbol - d_size + 1) / 2;
        std::transform(window, window + d_size, d_fft.in(), [&](cfloat x) { return x - dc; });
        rotator.apply(d_fft.in(), d_fft.in(), d_size);
        std::copy_n(d_fft.run(), d_size, &d_spectra[t * d_size]);
    }
}

} // namespace gr::cfosync::kernel
