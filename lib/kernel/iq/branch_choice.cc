// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/iq/branch_choice.h"

#include "kernel/iq/branch_likelihood.h"

namespace gr::cfosync::kernel
{
namespace
{

using Array = BranchLikelihood::Array;
using Point = BranchLikelihood::Point;
using Shape = BranchLikelihood::Shape;
constexpr Index bins = BranchSpectra::bins;
constexpr int ripples = BranchResponse::ripples, few_ripples = 2;
constexpr int leak = BranchLikelihood::leak, delay = BranchLikelihood::delay;
// A slip of whole samples needs no fit, so it is tried first if the delay is this close to one.
constexpr double nearly_whole = 0.1;
// A lone tone suits a flat mismatch too. If that is over 15 degrees, and a slip of one sample needs
// under one degree, the slip is the likelier.
constexpr double unusual_leak = 0.27, slip_leak = 0.017;

// Images of strong signals matter most: a bin this far under the mean power has half the say.
constexpr double half_trust_power = 0.1;

// A bin looks real if it is this improper while its two sides are about equally strong.
constexpr double real_impropriety = 0.3, real_asymmetry = 0.1;
// Few frames make a bin look improper by chance, but hardly ever plainly so.
constexpr double chance_sigmas = 3, plainly_real = 0.95;
// So does a tone whose Q is a quarter turn late. That is believed if the one-sided bins are more
// improper than a usual flat mismatch makes them, and if a delay in range can turn it that far.
constexpr double one_sided_asymmetry = 0.25, gross_impropriety = 0.2, lowest_quarter_turn = 0.3;
// A response leaves a real signal standing if this share of the power stays improper.
constexpr double most_real_power = 0.01;
// A real signal at 0 Hz in noise: the lowest band is clear of chance, and these many times as
// improper as any band in the upper half, and as the last. Two samples a symbol give 2.2 and 70.
constexpr Index low_bins = bins / 16, upper_bands = 4;
constexpr double hump_ratio = 1.5, hump_ratio_to_last = 4;

// A response must lower the cost by five sigmas, and more for each of its parameters.
constexpr double least_saving = 25, parameter_cost = 3;
// Time is saved by giving up on a fit that has not passed the flat one in this many steps, and on
// ripples whose first step promises less than this share of what is left to explain.
constexpr int trial_steps = 2;
constexpr double least_promise = 0.5;
// The margins over chance for a change of phase, and then for its sign.
constexpr double phase_sigmas = 4, sign_sigmas = 2;
// Long delays are rare, and in a few frames one of them often suits a periodic signal.
constexpr double long_delay = 1.5, frames_for_long_delay = 20;

// No receiver is worse than these. The first is BlindIq's limit too.
constexpr double worst_flat = 0.7, most_leak = 0.5, most_gain_db = 6, most_prior_cost = 40;
// If the whole signal is beyond worst_flat, a delay alone must explain it.
constexpr double most_gain_db_of_delay = 2;
// The right response removes nearly all the impropriety that a flat one leaves.
constexpr double most_left = 0.1;
// A bin of Gaussian noise counts 2/3 of its frames, and the window makes two bins vary as one.
constexpr double counted_frames = 2.0 / 3, bins_as_one = 2;
// Images under -50 dBc are not worth a filter. An image's power is a quarter of this square.
constexpr double least_benefit = 4e-5;

// What the bins say before any fit.
struct Survey {
    Array power{bins}, frames{bins}, trust;
    Array real{bins}; // 1 for the bins that are set aside as a real signal's
    bool gross = false, hump = false, beyond_flat = false;

    explicit Survey(const std::vector<BranchSpectra::Bin>& sums)
    {
        Eigen::ArrayXcd improper(bins);
        Array asymmetry(bins);
        for (Index bin = 0; bin < bins; ++bin) {
            power[bin] = sums[bin].power();
            frames[bin] = sums[bin].frames();
            improper[bin] = sums[bin].impropriety();
            asymmetry[bin] = power[bin] > 0 ? 2 * std::abs(sums[bin].cross.imag()) / power[bin] : 0;
        }
        trust = power / (power + half_trust_power * power.mean());
        const Array size = improper.abs2().sqrt();

        const Array one_sided =
            (asymmetry > one_sided_asymmetry + 2 / frames.sqrt()).select(trust.square(), 0);
        gross = one_sided.sum() > 1 && (one_sided * size.square()).sum() / one_sided.sum() >
                                           gross_impropriety * gross_impropriety;
        for (Index bin = 0; bin < bins; ++bin) {
            const bool delayed =
                gross && BranchSpectra::radians(bin) > lowest_quarter_turn &&
                std::abs(improper[bin].imag()) > 2 * std::abs(improper[bin].real());
            const double chance = std::min(chance_sigmas / std::sqrt(frames[bin]), plainly_real);
            real[bin] =
                size[bin] > std::max(real_impropriety, chance) &&
                asymmetry[bin] <
                    real_asymmetry + chance * std::sqrt(std::max(1 - size[bin] * size[bin], 0.0)) &&
                !delayed;
        }
        trust *= 1 - real;
        const Array counted = power * (1 - real);
        beyond_flat = std::abs((counted * improper).sum()) > worst_flat * counted.sum();

        constexpr Index band = bins / 2 / upper_bands;
        double upper = 0, last = 0;
        for (Index first = bins - upper_bands * band; first < bins; first += band) {
            last = std::abs(improper.segment(first, band).mean()) -
                   2 / std::sqrt(frames.segment(first, band).sum());
            upper = std::max(upper, last);
        }
        hump = std::abs(improper.head(low_bins).mean()) >
                   std::max({hump_ratio * upper, hump_ratio_to_last * last,
                             chance_sigmas / std::sqrt(frames.head(low_bins).sum())}) &&
               power.head(low_bins).mean() > power.tail(bins / 2).mean();
    }
};

// Holds the best response so far, starting from a flat one.
class Contest
{
public:
    Contest(const Survey& survey, const BranchLikelihood& likelihood, const Point& flat)
        : d_survey(survey), d_likelihood(likelihood), d_best(flat), d_cost(likelihood.cost(flat))
    {
    }

    const Point& best() const { return d_best; }
    bool won() const { return d_won; }
    bool refused_any() const { return d_refused; }

    void enter(const Point& start, const Shape& shape)
    {
        Point point = start;
        for (int steps = 0; steps < trial_steps; ++steps)
            d_likelihood.step(point, shape);
        if (!d_won && !(d_likelihood.cost(point) < d_cost - least_saving / 2))
            return;
        point = d_likelihood.fit(point, shape);
        const double cost = d_likelihood.cost(point) + parameter_cost * shape.size();
        const double needed = least_saving + d_likelihood.blur_cost(d_best);
        if (!(d_cost - cost > needed))
            return;
        if (d_cost - cost < needed + phase_sigmas * chance_between(point, d_best))
            return;
        if (!plausible(point, shape) || !knows_sign(point, shape)) {
            d_refused = true;
            return;
        }
        d_best = point;
        d_cost = cost;
        d_won = true;
    }

private:
    // Where the two sides are equally strong, any phase fits, and a bin's cost varies by chance.
    double chance_between(const Point& one, const Point& other) const
    {
        const Array turn = BranchLikelihood::phases(one) - BranchLikelihood::phases(other);
        return 2 * std::sqrt((d_survey.trust * turn.sin()).square().sum());
    }

    // Such a spectrum may show a delay, but not which branch is late. A wrong guess doubles it.
    bool knows_sign(const Point& point, const Shape& shape) const
    {
        if (point[delay] == 0 && shape.phase_ripples == 0)
            return true;
        Point mirror = point;
        mirror.segment(delay, ripples + 1) *= -1;
        const double margin = d_likelihood.cost(mirror) - d_likelihood.cost(point);
        return d_survey.gross || margin > sign_sigmas * chance_between(point, mirror);
    }

    bool plausible(const Point& point, const Shape& shape) const
    {
        if (std::abs(point[delay]) > long_delay && d_survey.frames.mean() < frames_for_long_delay)
            return false;
        const bool delay_only = shape.gain_ripples == 0;
        const Array& weights = d_likelihood.weights();
        const double gain_db = to_db(
            std::exp(2 * std::sqrt((weights * BranchLikelihood::log_gains(point).square()).sum() /
                                   weights.sum())));
        if (gain_db > (d_survey.beyond_flat && delay_only ? most_gain_db_of_delay : most_gain_db) ||
            std::abs(point[leak]) > most_leak ||
            BranchLikelihood::prior_cost(point) > most_prior_cost)
            return false;

        // The skirts of a real signal look like unequal filters, but never like a gross delay.
        const Array left = d_likelihood.impropriety_left(point);
        const auto stays = left > real_impropriety * real_impropriety;
        const bool real_signal =
            d_survey.hump || stays.select(d_survey.power * d_survey.real, 0).sum() >
                                 most_real_power * d_survey.power.sum();
        return !real_signal || (delay_only && d_survey.gross);
    }

    const Survey& d_survey;
    const BranchLikelihood& d_likelihood;
    Point d_best;
    double d_cost;
    bool d_won = false, d_refused = false;
};

Point with_whole_delay(Point point)
{
    point[delay] = std::round(point[delay]);
    return point;
}

} // namespace

BranchChoice choose_branch_response(const std::vector<BranchSpectra::Bin>& sums)
{
    const Survey survey(sums);
    const BranchLikelihood likelihood(sums, survey.trust);
    const Array say = likelihood.weights() * survey.trust;
    if (!(say.sum() > least_saving))
        return {};

    std::vector<Point> starts = likelihood.likely_delays();
    Point flat = survey.beyond_flat ? Point::Zero().eval() : likelihood.fit(Point::Zero(), {});
    if (std::abs(flat[leak]) > unusual_leak && !starts.empty() && std::abs(starts[0][delay]) == 1 &&
        std::abs(starts[0][leak]) < slip_leak)
        flat.setZero();
    Contest contest(survey, likelihood, flat);
    for (Point& start : starts) {
        start[BranchLikelihood::log_gain] = flat[BranchLikelihood::log_gain];
        const Point whole = with_whole_delay(start);
        if (whole[delay] != 0 && std::abs(whole[delay] - start[delay]) < nearly_whole)
            contest.enter(whole, {});
        contest.enter(start, {true});
    }
    bool hopeless = false;
    for (const int order : {few_ripples, ripples}) {
        Point probe = contest.best();
        const double unexplained = likelihood.unexplained(probe),
                     promise = likelihood.step(probe, {true, ripples, ripples});
        hopeless = promise > least_saving && promise < least_promise * unexplained;
        // Chance alone promises about one for each parameter.
        if (promise < least_saving + 2 * ripples + parameter_cost * order || hopeless)
            break;
        if (!survey.beyond_flat)
            contest.enter(flat, {false, order});
        for (const Point& start : starts) {
            if (&start == &starts.front())
                contest.enter(with_whole_delay(start), {false, order, 0, true});
            contest.enter(start, {true, order});
            contest.enter(start, {true, order, order});
        }
    }
    if (!contest.won())
        return {contest.refused_any() || hopeless ? BranchChoice::unclear : BranchChoice::flat};

    const Array by_chance = say * counted_frames / survey.frames.max(1);
    const double chance = by_chance.sum(),
                 spread = std::sqrt(bins_as_one * by_chance.square().sum());
    const double before = (say * likelihood.impropriety_left(flat)).sum() - chance,
                 after = (say * likelihood.impropriety_left(contest.best())).sum() - chance;
    if (before - after < least_benefit * say.sum())
        return {BranchChoice::flat};
    if (after > most_left * before + chance_sigmas * spread)
        return {};
    return {BranchChoice::varying, BranchLikelihood::response(contest.best())};
}

} // namespace gr::cfosync::kernel
