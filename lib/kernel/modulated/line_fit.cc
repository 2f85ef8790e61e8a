// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/modulated/line_fit.h"

#include "kernel/modulated/modulation.h"
#include "kernel/simd/chirp.h"
#include "kernel/simd/correlate.h"
#include "kernel/simd/samplewise.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::cfosync::kernel
{
namespace
{

constexpr Index least_parts = 16, most_parts = 64; // whose sums carry the fit, and show its noise
constexpr double rate_per_reach = 4; // sums of samples at this rate lose under 1 dB at the reach
// A segment stays coherent while the line sweeps two of its bins. More segments cost sensitivity,
// so they are tried only if few find no plain line.
constexpr double sweep_per_segment = 2;
constexpr Index segment_tries[] = {4, 16};
constexpr double plain_evidence = 30;
constexpr int newton_steps = 3;
constexpr double wildest_rate_error = 0.25; // a clock fitted to noise can run off even further

// The fit takes the Legendre polynomials up to order 2 out of the phase. These are the next ones.
constexpr int first_free_order = 3, free_orders = 5;
constexpr double plain_wander = 3; // times the noise in them: chance gives that once in a hundred

// A random walk's variance in that polynomial, up to a common factor.
constexpr double walk_in(int order) { return 1.0 / ((2 * order - 1) * (2 * order + 3)); }

Index edge_of(Index part, Index parts, Index count) { return part * count / parts; }

cfloat sum_of(const cfloat* x, Index count)
{
    constexpr Index least_vector = 64; // for fewer, the call costs more than the sum
    return count < least_vector ? Eigen::ArrayXcf::Map(x, count).sum()
                                : simd::moments(x, count).sum;
}

// Of a mean among `count` samples, as minus the log of its chance in white noise.
double evidence_of(double sum_power, double energy, Index count)
{
    return -(count - 1) * std::log1p(-std::min(sum_power / (count * energy), 1 - float_resolution));
}

} // namespace

void LineFit::unturn(const cfloat* in, cfloat* out, Index count, const Line& line)
{
    const double middle = (count - 1) / 2.0;
    const double phase = line.phase - middle * (line.frequency - line.drift * middle / 2);
    if (line.drift == 0)
        return simd::rotate(in, out, count, simd::phase_word(-phase),
                            simd::phase_word(-line.frequency), 0);
    simd::chirp(in, out, count, simd::phase_word(-phase),
                simd::phase_word(line.drift * middle - line.frequency),
                simd::phase_word(-line.drift / 2), 0);
}

std::optional<LineFit::Line> LineFit::find(const cfloat* samples, Index count, Search search)
{
    const Index pace = std::max<Index>(
        std::min<Index>(std::lround(1 / (rate_per_reach * search.reach)), count / least_parts), 1);
    const Index length = count / pace;
    d_turned.resize(count + simd::slack);
    d_narrowed.resize(length + simd::slack);
    const bool is_centred = search.centre == 0 && search.drift == 0;
    if (!is_centred)
        unturn(samples, d_turned.data(), count, {0, search.centre, search.drift});
    const cfloat* centred = is_centred ? samples : d_turned.data();
    for (Index k = 0; k < length; ++k)
        d_narrowed[k] = sum_of(centred + k * pace, pace);

    std::optional<Line> line;
    const double widest = search.most_drift * count * count; // bins
    for (const Index most : segment_tries) {
        const double sweep = std::min(widest, sweep_per_segment * most * most);
        const auto found = find_narrowed(length, search.reach * pace, sweep);
        if (found && (!line || found->evidence > line->evidence))
            line = found;
        if (sweep == widest || (line && line->evidence > plain_evidence && !line->wanders))
            break;
    }
    if (!line)
        return line;
    const double late =
        (count - length * pace) / 2.0; // the middle of all, after that of those used
    line->drift /= double(pace) * pace;
    line->phase += line->frequency / pace * late;
    line->frequency = search.centre + line->frequency / pace + line->drift * late;
    line->drift += search.drift;
    line->variance /= double(pace) * pace;
    line->drift_variance /= std::pow(pace, 4);
    return line;
}

std::optional<LineFit::Line> LineFit::find_clock(const cfloat* samples, Index count,
                                                 double per_symbol)
{
    const double nominal = 1 / per_symbol;
    const auto clock = find(samples, count, {nominal, most_rate_error * nominal, 0});
    if (clock && std::abs(clock->frequency / nominal - 1) < wildest_rate_error)
        return clock;
    return std::nullopt;
}

std::optional<LineFit::Line> LineFit::find_narrowed(Index count, double reach, double sweep)
{
    const cfloat* samples = d_narrowed.data();
    const Index segments = std::max<Index>(std::ceil(std::sqrt(sweep / sweep_per_segment)), 1);
    const Search search{0, reach, sweep / (double(count) * count)};
    const Line coarse = follow_segments(samples, count, search, segments);
    const Line fine = search_coherently(samples, count, coarse, search.most_drift, segments);
    auto line = polish(samples, count, fine, search.most_drift);
    // Between grid points, twice as many bins and half as many sweeps count as separate tries.
    if (line)
        line->evidence -= std::log((2 + 4 * reach * count) * (1 + sweep / 2));
    return line;
}

// Adds the segments' power spectra along every slope.
LineFit::Line LineFit::follow_segments(const cfloat* samples, Index count, Search search,
                                       Index segments)
{
    Fft& fft = d_ffts[power_of_two_from(2.0 * count / segments + 1e-9 * (count % segments))];
    const Index size = fft.size(), slopes = std::lround(search.most_drift * count * size);
    const Index reach = std::min<Index>(std::ceil(search.reach * size), size / 2);
    const Index margin = reach + slopes / 2 + 1, width = 2 * margin + 1;
    d_spectra.resize(segments * width + simd::slack);
    for (Index segment = 0; segment < segments; ++segment) {
        const cfloat* first = samples + edge_of(segment, segments, count);
        const cfloat* last = samples + edge_of(segment + 1, segments, count);
        std::fill(std::copy(first, last, fft.in()), fft.in() + size, cfloat{});
        const cfloat* bins = fft.run();
        for (Index k = 0, run; k < width; k += run) {
            const Index bin = (k - margin) & (size - 1);
            simd::powers(bins + bin, run = std::min(width - k, size - bin),
                         &d_spectra[segment * width + k]);
        }
    }

    d_totals.resize(2 * reach + 1);
    Eigen::Map<Eigen::ArrayXf> totals(d_totals.data(), d_totals.size());
    Line best{};
    float most = -1;
    for (Index trial = 0; trial <= slopes / 2 * 2; ++trial) {
        const Index slope = (trial % 2 ? 2 : -2) * ((trial + 1) / 2); // the least wins a tie
        totals.setZero();
        for (Index segment = 0; segment < segments; ++segment) {
            const Index shift = std::lrint(slope * ((segment + 0.5) / segments - 0.5));
            totals += Eigen::Map<Eigen::ArrayXf>(
                &d_spectra[segment * width + margin - reach + shift], totals.size());
        }
        if (totals.maxCoeff() > most) {
            Eigen::Index bin;
            most = totals.maxCoeff(&bin);
            best = {0, double(bin - reach) / size, double(slope) / size / count};
        }
    }
    return best;
}

void LineFit::sum_parts(const cfloat* samples, Index count, const Line& line)
{
    const Index parts = std::min(count, most_parts);
    if (Index(d_edges.size()) != parts + 1 || d_edges.back() != count) {
        d_edges.resize(parts + 1);
        for (Index part = 0; part <= parts; ++part)
            d_edges[part] = edge_of(part, parts, count);
    }
    d_turned.resize(std::max<std::size_t>(d_turned.size(), count + simd::slack));
    unturn(samples, d_turned.data(), count, line);
    d_parts.resize(parts);
    for (Index part = 0; part < parts; ++part)
        d_parts[part] = sum_of(&d_turned[d_edges[part]], d_edges[part + 1] - d_edges[part]);
}

// The segments leave the frequency open by `segments` bins, and the sweep by twice that.
LineFit::Line LineFit::search_coherently(const cfloat* samples, Index count, Line start,
                                         double most_drift, Index segments)
{
    constexpr double sweep_step = 2; // bins
    constexpr Index oversampling = 2;
    sum_parts(samples, count, start);
    const Index parts = d_parts.size();
    Fft& fft = d_ffts[oversampling * most_parts];
    std::fill_n(fft.in(), fft.size(), cfloat{});
    const Index sweeps = std::min<Index>(segments, most_drift * count * count / sweep_step);
    const Index reach = std::min(segments * fft.size() / parts, fft.size() / 2);
    Line best = start;
    float most = 0;
    for (Index sweep = -sweeps; sweep <= sweeps; ++sweep) {
        unturn(d_parts.data(), fft.in(), parts, {0, 0, sweep * sweep_step / (parts * parts)});
        const cfloat* bins = fft.run();
        for (Index bin = -reach; bin <= reach; ++bin)
            if (const float peak = power(bins[bin & (fft.size() - 1)]); peak > most) {
                most = peak;
                best.frequency = start.frequency + double(bin) * parts / fft.size() / count;
                best.drift = start.drift + sweep * sweep_step / (double(count) * count);
            }
    }
    return best;
}

std::optional<LineFit::Line> LineFit::polish(const cfloat* samples, Index count, Line line,
                                             double most_drift)
{
    // The unknowns are the phase's terms in 1, u and u^2, in radians, with u from -1 to 1.
    const double half = count / 2.0, most_bend = pi * most_drift * half * half + 1e-6;
    const Index parts = std::min(count, most_parts);
    const auto size_of = [&](Index part) { return double(d_edges[part + 1] - d_edges[part]); };
    const auto place_of = [&, scale = 1.0 / count](Index part) {
        return (d_edges[part] + d_edges[part + 1]) * scale - 1;
    };
    using Powers = Eigen::Array<double, 5, 1>; // sums over u^0 to u^4
    const auto as_matrix = [](const Powers& sums) {
        return Eigen::Matrix3d::NullaryExpr(
                   [&](Index row, Index column) { return sums[row + column]; })
            .eval();
    };
    Eigen::Matrix3d inverse;
    Powers sizes;
    cdouble sum;
    double noise = 0;
    for (int step = 0; step < newton_steps; ++step) {
        sum_parts(samples, count, line);
        sum = sum_of(d_parts.data(), parts);
        const cfloat way(std::conj(sum) / magnitude(sum));
        Powers along = sizes.setZero(), across = along;
        noise = 0;
        for (Index part = 0; part < parts; ++part) {
            const cdouble value = d_parts[part] *= way;
            const double u = place_of(part), square = u * u;
            const Powers powers(1, u, square, u * square, square * square);
            along += value.real() * powers;
            across += value.imag() * powers;
            sizes += size_of(part) * powers;
            noise += value.imag() * value.imag();
        }
        noise = noise * parts / (count * (parts - first_free_order)) +
                std::pow(float_resolution, 2) * power(sum) / count;
        Eigen::Matrix3d curvature = as_matrix(along);
        Eigen::Vector3d pull = across.head<3>();
        const double prior = noise * count / (magnitude(sum) * most_bend * most_bend);
        curvature(2, 2) += prior;
        pull[2] -= prior * pi * line.drift * half * half;
        if (!curvature.allFinite() || curvature.llt().info() != Eigen::Success)
            return std::nullopt;
        inverse = curvature.inverse();
        const Eigen::Vector3d change = inverse * pull;
        line.phase += (std::arg(sum) + change[0]) / two_pi;
        line.frequency += change[1] / (two_pi * half);
        line.drift += most_drift > 0 ? change[2] / (pi * half * half) : 0;
        // The last step must be lost in the noise, or it would pass for that.
        if (change.squaredNorm() * power(sum) < noise * count)
            break;
    }

    std::array<double, free_orders> projections{};
    double energy = 0;
    for (Index part = 0; part < parts; ++part) {
        const double u = place_of(part);
        energy += power(d_parts[part]);
        double before = u, legendre = (3 * u * u - 1) / 2;
        for (int k = 0, order = first_free_order; k < free_orders; ++k, ++order) {
            before = std::exchange(legendre,
                                   ((2 * order - 1) * u * legendre - (order - 1) * before) / order);
            projections[k] += d_parts[part].imag() * legendre;
        }
    }
    double slow = 0, walk = 0;
    for (int k = 0, order = first_free_order; k < free_orders; ++k, ++order) {
        slow += projections[k] * projections[k] * (2 * order + 1) / count;
        walk += walk_in(order);
    }
    line.wanders = slow > plain_wander * free_orders * noise;
    const double wander = line.wanders ? (slow - free_orders * noise) / walk : 0;
    const Eigen::Matrix3d errors = inverse * as_matrix(sizes) * inverse;
    line.variance = (noise + wander * walk_in(1)) * errors(1, 1) / std::pow(two_pi * half, 2);
    line.drift_variance =
        (noise + wander * walk_in(2)) * errors(2, 2) / std::pow(pi * half * half, 2);
    line.strength = power(sum);
    // Coloured noise fools the first, and is nearly white from part to part.
    line.evidence = std::min(evidence_of(power(sum), simd::moments(samples, count).energy, count),
                             evidence_of(power(sum), energy, parts));
    return line;
}

} // namespace gr::cfosync::kernel
