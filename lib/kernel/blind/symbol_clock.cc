// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/blind/symbol_clock.h"

#include "kernel/simd/correlate.h"

#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index slot = 7, most_parts = 4; // a part is a whole number of LTE slots
// LTE and 5G lengthen one prefix in seven, and with it the mean period by this share.
constexpr double lte_excess = 1.0 / 959;
constexpr std::size_t most_stretches = 8;
constexpr double least_freedom = 2;
// Neighbouring points share their traffic and their fading, and so part of their error.
constexpr double correlation_allowance = 1.5;
// A window this many deviations off the line, and this share of a prefix, has jumped: samples
// were lost, or another path has become the strongest.
constexpr double jump_deviations = 4, least_jump = 0.1;
constexpr double rounded_step = 2; // samples by which an unbroken grid may step, beyond that

constexpr Index least_unbroken = 6 * slot; // symbols
// After a long break, a grid that has truly jumped lands on the old one more often than this.
constexpr double most_chance_on_grid = 0.25;

constexpr Index confirming_windows = 3;
constexpr double least_filled_weight = 0.4; // a part with as much signal as the others has 1

// Times that stray from their line by this share of a prefix, rms, lie on no one grid.
constexpr double most_stray = 0.2;

} // namespace

void SymbolClock::Line::add(const Point& point)
{
    const double dx = point.symbol - symbol, dy = point.delay - delay;
    ++points;
    weight += point.weight;
    symbol += dx * point.weight / weight;
    delay += dy * point.weight / weight;
    xx += point.weight * dx * (point.symbol - symbol);
    xy += point.weight * dx * (point.delay - delay);
    yy += point.weight * dy * (point.delay - delay);
}

SymbolClock::SymbolClock(const OfdmLayout& layout)
    : d_size(layout.size), d_prefix(layout.prefix), d_products(3 * d_prefix + simd::slack)
{
}

void SymbolClock::clear()
{
    close_line();
    d_closed = {};
}

void SymbolClock::close_line()
{
    d_closed = total(is_borne_out());
    d_line = {};
    d_windows = 0;
    d_filled = true;
    d_stretches.clear();
    d_stretch_points = 1;
}

// Two bursts can lie on one line by chance, since a window's drift is chosen to fit.
bool SymbolClock::is_borne_out() const { return d_filled || d_windows >= confirming_windows; }

// Each line has its own intercept, which takes one of its points.
SymbolClock::Line SymbolClock::total(bool with_latest) const
{
    Line sum = d_closed;
    if (!with_latest)
        return sum;
    sum.points += std::max(d_line.points - 1, 0.0);
    sum.weight += d_line.weight;
    sum.xx += d_line.xx;
    sum.xy += d_line.xy;
    sum.yy += d_line.yy;
    return sum;
}

void SymbolClock::add(const Symbols& symbols, Index origin, double cfo)
{
    const auto& starts = symbols.starts;
    const auto jumps = [&](Index one, Index next) {
        return std::abs(next - one - d_size - d_prefix) > least_jump * d_prefix + rounded_step;
    };
    for (auto first = starts.begin(); first != starts.end();) {
        auto end = std::adjacent_find(first, starts.end(), jumps);
        end += end != starts.end();
        d_broken |= first != starts.begin();
        // A short stretch between jumps is a burst, whose edges would bend the line.
        if (end - first >= std::min(least_unbroken, symbols.count())) {
            if (std::exchange(d_broken, false) && !resumes_grid(origin + *first))
                close_line();
            d_unbroken.assign(first, end);
            add_unbroken({symbols.samples, d_unbroken, symbols.background}, origin, cfo);
        }
        first = end;
    }
}

// Sparse symbols, as in an idle LTE cell, can draw the timing off the grid for a while.
bool SymbolClock::resumes_grid(Index start) const
{
    const double period = d_size + d_prefix, away = start - d_last_start;
    const double slack = least_jump * d_prefix + rounded_step + lte_excess * away;
    return 2 * slack < most_chance_on_grid * period && std::abs(wrap(away, period)) <= slack;
}

void SymbolClock::add_unbroken(const Symbols& symbols, Index origin, double cfo)
{
    if (!time_parts(symbols, cfo))
        return;
    const Index period = d_size + d_prefix, start = origin + symbols.starts[0];
    if (d_line.points == 0) {
        d_first_start = d_last_start = start;
        d_last_symbol = 0;
    }
    const Index first = d_last_symbol + std::lround(double(start - d_last_start) / period);
    for (Point& point : d_points) {
        point.symbol += first;
        point.delay += origin - d_first_start - first * period;
    }
    d_last_symbol = first + symbols.count() - 1;
    d_last_start = origin + symbols.starts.back();
    // One such window may be a glitch.
    const bool jumped = is_jump();
    if (jumped && !std::exchange(d_suspect, true))
        return;
    if (jumped)
        close_line();
    d_suspect = false;
    ++d_windows;
    const auto holds_symbols = [](const Point& point) {
        return point.weight > least_filled_weight;
    };
    d_filled &= std::count_if(d_points.begin(), d_points.end(), holds_symbols) >=
                std::min(symbols.count() / slot, most_parts);
    for (const Point& point : d_points) {
        d_line.add(point);
        add_to_stretches(point);
    }
}

void SymbolClock::add_to_stretches(const Point& point)
{
    if (d_stretches.size() == most_stretches && d_stretches.back().points >= d_stretch_points) {
        for (std::size_t k = 0; k < most_stretches / 2; ++k) {
            const Line later = d_stretches[2 * k + 1];
            (d_stretches[k] = d_stretches[2 * k]).add({later.symbol, later.delay, later.weight});
            d_stretches[k].points += later.points - 1;
        }
        d_stretches.resize(most_stretches / 2);
        d_stretch_points *= 2;
    }
    if (d_stretches.empty() || d_stretches.back().points >= d_stretch_points)
        d_stretches.emplace_back();
    d_stretches.back().add(point);
}

// A small jump hides among the points, but not among the means of long stretches.
double SymbolClock::slow_scatter(double slope) const
{
    double squares = 0;
    for (const Line& stretch : d_stretches)
        squares +=
            stretch.weight *
            std::pow(stretch.delay - d_line.delay - slope * (stretch.symbol - d_line.symbol), 2);
    return d_stretches.size() > 2 ? squares / (d_stretches.size() - 2) : 0;
}

// Early minus late correlation: its zero times the window, and its value there each part.
bool SymbolClock::time_parts(const Symbols& symbols, double cfo)
{
    const Index parts = std::min(symbols.count() / slot, most_parts), width = 3 * d_prefix + 1;
    if (parts == 0)
        return false;
    const Index pace = symbols.count() / slot / parts * slot;
    const cfloat unturn = std::polar(1.f, float(-two_pi * wrap(cfo)));
    d_running.assign((parts + 1) * width, 0);
    d_points.assign(parts, {});
    float* const whole = &d_running[parts * width];
    for (Index part = 0; part < parts; ++part) {
        std::fill(d_products.begin(), d_products.end(), cfloat{});
        for (Index k = part * pace; k < part * pace + pace; ++k) {
            const cfloat* x = symbols[k] - d_prefix;
            simd::add_products(x, x + d_size, width - 1, d_products.data());
            d_points[part].symbol += double(k) / pace;
            d_points[part].delay += double(symbols.starts[k] - k * (d_size + d_prefix)) / pace;
        }
        float* running = &d_running[part * width];
        for (Index n = 1; n < width; ++n) {
            running[n] =
                running[n - 1] +
                ((d_products[n - 1] - symbols.background.product * float(pace)) * unturn).real();
            whole[n] += running[n];
        }
    }

    const Index gate = (d_prefix + 3) / 4;
    const auto peak = [&](const float* sums, Index delay) {
        return double(sums[2 * d_prefix + delay]) - sums[d_prefix + delay];
    };
    const auto slope = [&](const float* sums, Index delay) {
        return peak(sums, delay + gate) - peak(sums, delay - gate);
    };
    const Index reach = d_prefix - gate, way = slope(whole, 0) > 0 ? 1 : -1;
    Index delay = 0;
    while (std::abs(delay) < reach && slope(whole, delay + way) * way > 0)
        delay += way;
    if (std::abs(delay) == reach && reach > 0)
        return false;
    const double here = slope(whole, delay), next = reach > 0 ? slope(whole, delay + way) : 0;
    const double share = here != next ? here / (here - next) : 0, height = peak(whole, delay);
    if (!(height > 0) || reach == 0)
        return false;
    for (Index part = 0; part < parts; ++part) {
        const float* sums = &d_running[part * width];
        const double own = std::max(peak(sums, delay), 0.0);
        const double rest = (1 - share) * slope(sums, delay) + share * slope(sums, delay + way);
        // A clean peak is a triangle, with each side as wide as the prefix.
        d_points[part].delay += delay + way * share + (own > 0 ? rest * d_prefix / (2 * own) : 0);
        d_points[part].weight = std::pow(own * parts / height, 2);
    }
    const auto is_void = [](const Point& point) { return !(point.weight > 0); };
    d_points.erase(std::remove_if(d_points.begin(), d_points.end(), is_void), d_points.end());
    return !d_points.empty();
}

bool SymbolClock::is_jump() const
{
    const Line sum = total(true);
    if (d_line.points == 0 || sum.points - 1 < 2 * least_freedom)
        return false;
    Line window;
    for (const Point& point : d_points)
        window.add(point);
    const double slope = sum.xy / sum.xx, away = window.symbol - d_line.symbol;
    const double variance = (sum.yy - slope * sum.xy) / (sum.points - 1) *
                            (1 / window.weight + 1 / d_line.weight + away * away / sum.xx);
    return std::abs(window.delay - d_line.delay - slope * away) >
           jump_deviations * std::sqrt(std::max(variance, 0.0)) + least_jump * d_prefix;
}

std::optional<Belief> SymbolClock::ppm() const
{
    const Line sum = total(is_borne_out());
    const double freedom = sum.points - 1;
    if (freedom < least_freedom || !(sum.xx > 0))
        return std::nullopt;
    const double slope = sum.xy / sum.xx, period = d_size + d_prefix;
    if (sum.yy - slope * sum.xy > sum.weight * std::pow(most_stray * d_prefix, 2))
        return std::nullopt;
    // The last factor stands for Student's distribution.
    const double std = correlation_allowance * (1 + 3 / freedom) *
                       std::sqrt(std::max((sum.yy - slope * sum.xy) / freedom,
                                          is_borne_out() * slow_scatter(slope)) /
                                 sum.xx);
    const bool lte = 128 * d_prefix == 9 * d_size && slope > lte_excess * period / 2;
    const double nominal = period * (1 + lte * lte_excess);
    return Belief{1e6 * (nominal / (period + slope) - 1), 1e6 * std / period};
}

} // namespace gr::cfosync::kernel
