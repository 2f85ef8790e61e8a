// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/scanner_block.h"

#include "stream/input_end.h"

#include <algorithm>

namespace gr::cfosync
{
namespace
{

// A radio that is settling may break off once or twice.
constexpr int telling_short_segments = 3;

} // namespace

ScannerBlock::ScannerBlock(std::unique_ptr<kernel::Scanner> scanner, const RadioState& radio)
    : d_scanner(std::move(scanner)), d_initial_radio(radio), d_radio(radio),
      d_channels(d_scanner->channels())
{
    set_tag_propagation_policy(TPP_DONT);
    for (int port = 0; port < output_signature()->max_streams(); ++port)
        set_min_output_buffer(port, quick_buffer_samples);
}

// The scheduler makes a buffer twice its reader's decimation, so claim one until start().
void ScannerBlock::claim_input_buffers(Index samples, int inputs)
{
    constexpr Index most_samples = 1 << 22;
    set_relative_rate(1, std::min(samples, most_samples / inputs));
    d_claims_buffers = true;
}

bool ScannerBlock::start()
{
    if (std::exchange(d_claims_buffers, false))
        set_relative_rate(1, 1);
    const gr::thread::scoped_lock lock(d_setlock);
    // A source need not repeat its settings after a live edit, but samples are lost there.
    if (d_run.note_start(*this) == RunWatch::Start::new_run)
        d_radio = d_initial_radio;
    d_radio.forget_time();
    d_samples_lost.reset();
    d_stream_ended = false;
    d_scanner->forget();
    d_scanner->restart(nitems_read(0));
    begin_segment(Cause::start);
    return true;
}

bool ScannerBlock::upstream_exhausted() const
{
    for (int input = 0; input < detail()->ninputs(); ++input)
        if (items_left(*this, input) == d_scanner->end() - Index(detail()->nitems_read(input)))
            return true;
    return false;
}

// The last sample fed stays unconsumed. The scheduler ends a block whose input is empty and done,
// so that sample is what earns the calls in which to drain, even with no output connected.
void ScannerBlock::forecast(int, gr_vector_int& needed)
{
    const bool holding = d_scanner->end() > Index(nitems_read(0));
    const bool busy =
        has_output() || d_scanner->is_behind() || d_scanner->finished() || upstream_exhausted();
    std::fill(needed.begin(), needed.end(), holding && !busy ? 2 : 1);
}

int ScannerBlock::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const gr::thread::scoped_lock lock(d_setlock);
    if (d_stream_ended && !has_output())
        return WORK_DONE;
    const Index base = nitems_read(0);
    const Index limit = base + *std::min_element(ninput_items.begin(), ninput_items.end());
    const Index space = outputs.empty() ? std::numeric_limits<Index>::max() : noutput_items;
    collect_tags(limit, inputs.size());

    // With no new samples to take, this thread may as well help the others.
    if (d_scanner->end() == limit && d_scanner->is_behind() && !has_output())
        d_scanner->catch_up_a_step();

    Index written = 0;
    for (;;) {
        written += write(outputs, written, space - written);
        if (d_stream_ended || has_output())
            break;
        if (d_scanner->end() < limit) {
            if (!feed_until(limit, inputs))
                break;
        } else if (upstream_exhausted()) {
            d_stream_ended = true;
            finish_segment();
        } else {
            break;
        }
    }
    consume_each(int(std::max<Index>(d_scanner->end() - 1 - base, 0)));
    return outputs.empty() ? 0 : int(written);
}

void ScannerBlock::collect_tags(Index limit, int inputs)
{
    d_tags.clear();
    d_next_tag = 0;
    for (int input = 0; input < inputs && d_scanner->end() < limit; ++input) {
        get_tags_in_range(d_scratch_tags, input, d_scanner->end(), limit);
        for (auto& tag : d_scratch_tags)
            d_tags.push_back({input, std::move(tag)});
    }
    const auto earlier = [](const auto& a, const auto& b) { return a.tag.offset < b.tag.offset; };
    if (!std::is_sorted(d_tags.begin(), d_tags.end(), earlier))
        std::stable_sort(d_tags.begin(), d_tags.end(), earlier);
}

// Applies the rx_* tags on the next sample. False if earlier samples had to be finished first:
// their estimates belong to the old settings, and the output must leave before the buffer is
// reused.
bool ScannerBlock::take_radio_tags()
{
    const Index next = d_scanner->end();
    d_scratch_tags.clear();
    for (auto k = d_next_tag; k < d_tags.size() && Index(d_tags[k].tag.offset) == next; ++k)
        d_scratch_tags.push_back(d_tags[k].tag);
    if (d_scanner->is_behind() &&
        std::any_of(d_scratch_tags.begin(), d_scratch_tags.end(), RadioState::concerns)) {
        d_scanner->catch_up_a_step();
        return false;
    }
    RadioState radio = d_radio;
    const auto change = radio.apply(d_scratch_tags);
    if (change.malformed)
        warn_once("ignoring a malformed " + pmt::write_string(change.malformed) + " tag");
    const bool broken = change.gap || change.retune;
    if (broken && !d_scanner->finished() && next > d_scanner->first()) {
        note_broken_segment();
        finish_segment();
        return false;
    }
    if (broken)
        d_samples_lost = radio.samples_lost_since(d_radio, next);
    if (change.overruled_rate)
        d_logger->warn("an rx_rate tag of {} overrides samp_rate {}; behind a stock resampler, "
                       "set ignore_rx_rate on the estimator",
                       radio.samp_rate(), *change.overruled_rate);
    d_radio = radio;
    if (broken || d_scanner->finished()) {
        if (change.retune)
            d_scanner->forget();
        d_scanner->restart(next);
        begin_segment(change.retune ? Cause::retune : Cause::gap);
    }
    return true;
}

void ScannerBlock::note_broken_segment()
{
    const Index length = d_scanner->end() - d_scanner->first(),
                needed = d_scanner->shortest_segment();
    d_short_segments = length < needed ? d_short_segments + 1 : 0;
    if (d_short_segments == telling_short_segments && !std::exchange(d_warned_of_gaps, true))
        d_logger->warn("gaps leave no room for an estimate: one needs {} unbroken samples, and the "
                       "rx_* tags break the stream after {}",
                       needed, length);
}

// False if nothing could be done.
bool ScannerBlock::feed_until(Index limit, const gr_vector_const_void_star& inputs)
{
    if (!take_radio_tags())
        return true;
    const Index next = d_scanner->end();
    limit = std::min(limit, next + d_scanner->make_room(keep_from()));
    for (auto k = d_next_tag; k < d_tags.size() && Index(d_tags[k].tag.offset) < limit; ++k)
        if (Index(d_tags[k].tag.offset) > next && RadioState::concerns(d_tags[k].tag))
            limit = d_tags[k].tag.offset;
    for (; d_next_tag < d_tags.size() && Index(d_tags[d_next_tag].tag.offset) < limit; ++d_next_tag)
        on_tag(d_tags[d_next_tag].input, d_tags[d_next_tag].tag);
    feed(inputs, next - Index(nitems_read(0)), limit - next);
    hand_over();
    return limit > next;
}

void ScannerBlock::feed(const gr_vector_const_void_star& inputs, Index skip, Index count)
{
    const Index channels = d_scanner->channels();
    if (Index(inputs.size()) < channels) {
        const auto* vectors = static_cast<const kernel::cfloat*>(inputs[0]) + skip * channels;
        return d_scanner->push_interleaved(vectors, count);
    }
    for (Index k = 0; k < channels; ++k)
        d_channels[k] = static_cast<const kernel::cfloat*>(inputs[k]);
    d_scanner->push(d_channels.data(), skip, count);
}

void ScannerBlock::finish_segment()
{
    d_scanner->finish();
    hand_over();
}

void ScannerBlock::hand_over()
{
    for (const auto& estimate : d_scanner->found())
        on_estimate(estimate);
    d_scanner->found().clear();
    after_estimates();
}

} // namespace gr::cfosync
