// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/record.h"

#include <algorithm>
#include <cmath>

namespace gr::cfosync
{
namespace
{

// A kernel's extras are all doubles, but these are not.
pmt::pmt_t typed(const pmt::pmt_t& key, double value)
{
    if (key == keys().offset)
        return pmt::from_uint64(std::llround(value));
    if (key == keys().length)
        return pmt::from_long(std::lround(value));
    return key == keys().sync_word_found ? pmt::from_bool(value != 0) : pmt::from_double(value);
}

constexpr std::size_t usual_keys = 24;

} // namespace

const Keys& keys()
{
    static const Keys interned;
    return interned;
}

RecordWriter::RecordWriter(const std::string& method, bool applies)
    : d_sure_ending(pmt::acons(keys().method, pmt::intern(method), pmt::PMT_NIL)),
      d_doubtful_ending(pmt::acons(keys().doubtful, pmt::PMT_T, d_sure_ending)),
      d_sure_opening(pmt::cons(keys().applied, pmt::from_bool(applies))),
      d_doubtful_opening(pmt::cons(keys().applied, pmt::PMT_F))
{
    for (int user = 0; user < kernel::max_users; ++user)
        d_user_entries[user] = pmt::cons(keys().user, pmt::from_long(user));
}

const pmt::pmt_t& RecordWriter::entry(const char* key, double value)
{
    LastEntry& last = d_last_entries[key];
    if (!last.key)
        last.key = pmt::intern(key);
    if (!last.entry || last.value != value)
        last.entry = pmt::cons(last.key, typed(last.key, value));
    last.value = value;
    return last.entry;
}

pmt::pmt_t RecordWriter::write(const kernel::Estimate& estimate, const RadioState& radio,
                               double carrier_offset)
{
    // dcons prepends without dict_add's search, so the entries go in last to first.
    pmt::pmt_t record = estimate.doubtful() ? d_doubtful_ending : d_sure_ending;
    const auto put = [&](const char* key, double value) {
        record = pmt::dcons(entry(key, value), record);
    };
    if (estimate.doubt)
        record = pmt::acons(keys().doubt, pmt::intern(estimate.doubt), record);
    for (int k = estimate.extra_count; k-- > 0;)
        put(estimate.extras[k].key, estimate.extras[k].value);
    if (const auto time = radio.time_at(estimate.offset))
        record = pmt::acons(keys().rx_time, time->to_pmt(), record);
    const double hertz = estimate.cfo * radio.samp_rate();
    const double carrier = radio.center_freq() + carrier_offset * radio.samp_rate();
    put("snr_db", estimate.snr_db);
    if (radio.center_freq() > 0 && carrier > 0)
        put("ppm", 1e6 * hertz / carrier);
    put("cfo_hz", hertz);
    put("cfo_range", estimate.cfo_range);
    put("cfo_std", estimate.cfo_std);
    put("cfo", estimate.cfo);
    if (estimate.user >= 0)
        record = pmt::dcons(d_user_entries[estimate.user], record);
    put("offset", estimate.offset);
    return pmt::dcons(estimate.doubtful() ? d_doubtful_opening : d_sure_opening, record);
}

Record::Record(const pmt::pmt_t& message)
{
    d_nodes.reserve(usual_keys);
    pmt::pmt_t list = message;
    while (list && pmt::is_pair(list)) {
        auto entry = pmt::car(list), rest = pmt::cdr(list);
        const auto key = pmt::is_pair(entry) ? pmt::car(entry) : entry;
        if (key == entry || !pmt::is_symbol(key))
            break;
        d_nodes.push_back({key.get(), std::move(entry), std::exchange(list, std::move(rest))});
    }
    if (list && !pmt::is_null(list))
        d_nodes.clear();
}

std::size_t Record::place_of(const pmt::pmt_t& key) const
{
    const auto has_key = [&](const Node& node) { return node.key == key.get(); };
    return std::find_if(d_nodes.begin(), d_nodes.end(), has_key) - d_nodes.begin();
}

pmt::pmt_t Record::operator[](const pmt::pmt_t& key) const
{
    const std::size_t place = place_of(key);
    return place < d_nodes.size() ? pmt::cdr(d_nodes[place].entry) : pmt::PMT_NIL;
}

std::optional<double> Record::number(const pmt::pmt_t& key) const
{
    const std::size_t place = place_of(key);
    return place < d_nodes.size() ? finite_number(pmt::cdr(d_nodes[place].entry)) : std::nullopt;
}

bool Record::is_guess() const
{
    const auto mark = (*this)[keys().doubtful], error = (*this)[keys().cfo_std];
    const bool marked = !pmt::is_null(mark) && mark != pmt::PMT_F && finite_number(mark) != 0.0;
    return marked ||
           (pmt::is_number(error) && finite_number(error).value_or(HUGE_VAL) >= kernel::whole_band);
}

pmt::pmt_t Record::with(std::initializer_list<Field> changes) const
{
    std::size_t shared = 0;
    for (const auto& [key, value] : changes)
        if (const std::size_t place = place_of(key); value && place < d_nodes.size())
            shared = std::max(shared, place + 1);
    pmt::pmt_t copy = shared < d_nodes.size() ? d_nodes[shared].list : pmt::PMT_NIL;
    while (shared-- > 0) {
        const Node& node = d_nodes[shared];
        const auto change = std::find_if(changes.begin(), changes.end(), [&](const Field& field) {
            return field.second && field.first.get() == node.key;
        });
        copy = pmt::dcons(
            change == changes.end() ? node.entry : pmt::cons(change->first, change->second), copy);
    }
    for (const auto& [key, value] : changes)
        if (value && place_of(key) == d_nodes.size())
            copy = pmt::acons(key, value, copy);
    return copy;
}

Fields Record::fields() const
{
    Fields fields;
    fields.reserve(d_nodes.size());
    for (const Node& node : d_nodes)
        fields.emplace_back(pmt::car(node.entry), pmt::cdr(node.entry));
    for (const auto* late : {&keys().applied, &keys().cfo_rate, &keys().outlier}) {
        const auto found = std::find_if(fields.begin(), fields.end(),
                                        [&](const Field& field) { return field.first == *late; });
        if (found != fields.end())
            std::rotate(found, found + 1, fields.end());
    }
    return fields;
}

pmt::pmt_t resampled_record(const pmt::pmt_t& message, double step)
{
    // The power of "samples" in each key's unit.
    static const std::map<std::string, int> powers = {
        {"offset", 1},    {"length", 1},     {"delay", 1},         {"cfo", -1},
        {"cfo_std", -1},  {"cfo_range", -1}, {"residual_cfo", -1}, {"residual_range", -1},
        {"cfo_rate", -2}, {"drift", -2}};
    const Record record(message);
    const Fields fields = record.fields();
    pmt::pmt_t copy = pmt::PMT_NIL;
    // A scaled cfo_std would no longer say it.
    if (record.is_guess() && pmt::is_null(record[keys().doubtful]))
        copy = pmt::acons(keys().doubtful, pmt::PMT_T, copy);
    for (auto entry = fields.rbegin(); entry != fields.rend(); ++entry) {
        auto [key, value] = *entry;
        const auto unit = powers.find(pmt::symbol_to_string(key));
        if (const auto number = finite_number(value); number && unit != powers.end()) {
            value = typed(key, *number * std::pow(step, unit->second));
        }
        copy = pmt::acons(key, value, copy);
    }
    return copy;
}

std::optional<double> finite_number(const pmt::pmt_t& value)
{
    if (!value)
        return std::nullopt;
    if (pmt::is_uint64(value))
        return double(pmt::to_uint64(value));
    if (pmt::is_real(value) || pmt::is_integer(value))
        if (const double number = pmt::to_double(value); std::isfinite(number))
            return number;
    return std::nullopt;
}

} // namespace gr::cfosync
