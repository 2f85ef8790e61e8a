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
constexpr int ripples = BranchResponse::ripples, few_ripples = 2, delay = BranchLikelihood::delay;
// A slip of whole samples needs no fit, so it is tried first if the delay is this close to one.
constexpr double nearly_whole = 0.1;

// Images of strong signals matter most: a bin this far under the mean power has half the say.
constexpr double half_trust_power = 0.1;

// A bin looks real if it is this improper while its two sides are about equally strong.
constexpr double real_impropriety = 0.3, real_asymmetry = 0.25;
// Few frames make a bin look improper by chance, but hardly ever plainly so.
constexpr double chance_sigmas = 3, plainly_real = 0.95;
// So does a tone whose Q is a quarter turn late. That is believed if the one-sided bins are more
// improper than a usual flat mismatch makes them, and if a delay in range can turn it that far.
constexpr double gross_impropriety = 0.2, lowest_quarter_turn = 0.3;
// A response leaves a real signal standing if this share of the power stays improper.
constexpr double most_real_power = 0.01;
// A real signal at 0 Hz under the noise: the lowest band is this many times as improper as any in
// the upper half, and clear of chance.
constexpr Index low_bins = bins / 16, upper_bands = 4;
constexpr double hump_ratio = 2.5;

// A response must lower the cost by five sigmas, and more for each of its parameters.
constexpr double least_saving = 25, parameter_cost = 3;
// Where the two sides are equally strong, any phase fits, and each bin's cost varies by chance with
// a standard deviation of up to 2 sin(change of phase). This allows four of those.
constexpr double phase_chance = 8;

// No receiver is worse than these. The first is BlindIq's limit too.
constexpr double worst_flat = 0.7, most_leak = 0.5, most_gain_db = 6, most_prior_cost = 40;
// If the whole signal is beyond worst_flat, a delay alone must explain it.
constexpr double most_gain_db_of_delay = 2;
// The right response removes nearly all the impropriety that a flat one leaves.
constexpr double most_left = 0.2;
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
            (asymmetry > real_asymmetry + 2 / frames.sqrt()).select(trust.square(), 0);
        gross = one_sided.sum() > 1 && (one_sided * size.square()).sum() / one_sided.sum() >
                                           gross_impropriety * gross_impropriety;
        for (Index bin = 0; bin < bins; ++bin) {
            const bool delayed =
                gross && BranchSpectra::radians(bin) > lowest_quarter_turn &&
                std::abs(improper[bin].imag()) > 2 * std::abs(improper[bin].real());
            const double chance = std::min(chance_sigmas / std::sqrt(frames[bin]), plainly_real);
            real[bin] = size[bin] > std::max(real_impropriety, chance) &&
                        asymmetry[bin] < real_asymmetry * size[bin] && !delayed;
        }
        trust *= 1 - real;
        const Array counted = power * (1 - real);
        beyond_flat = std::abs((counted * improper).sum()) > worst_flat * counted.sum();

        constexpr Index band = bins / 2 / upper_bands;
        double upper = 0;
        for (Index first = bins - upper_bands * band; first < bins; first += band)
            upper = std::max(upper, std::abs(improper.segment(first, band).mean()) -
                                        2 / std::sqrt(frames.segment(first, band).sum()));
        hump = std::abs(improper.head(low_bins).mean()) >
                   std::max(hump_ratio * upper,
                            chance_sigmas / std::sqrt(frames.head(low_bins).sum())) &&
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
        const Point point = d_likelihood.fit(start, shape);
        const double cost = d_likelihood.cost(point) + parameter_cost * shape.size();
        if (!(d_cost - cost > least_saving))
            return;
        const Array turn = BranchLikelihood::phases(point) - BranchLikelihood::phases(d_best);
        if (d_cost - cost <
            least_saving + phase_chance * std::sqrt((d_survey.trust * turn.sin()).square().sum()))
            return;
        if (!plausible(point, shape)) {
            d_refused = true;
            return;
        }
        d_best = point;
        d_cost = cost;
        d_won = true;
    }

private:
    bool plausible(const Point& point, const Shape& shape) const
    {
        const bool delay_only = shape.gain_ripples == 0;
        const Array& weights = d_likelihood.weights();
        const double gain_db = to_db(
            std::exp(2 * std::sqrt((weights * BranchLikelihood::log_gains(point).square()).sum() /
                                   weights.sum())));
        if (gain_db > (d_survey.beyond_flat && delay_only ? most_gain_db_of_delay : most_gain_db) ||
            std::abs(point[BranchLikelihood::leak]) > most_leak ||
            BranchLikelihood::prior_cost(point) > most_prior_cost)
            return false;

        // The skirts of a real signal look like unequal filters, but never like a gross delay.
        const auto stays =
            d_likelihood.impropriety_left(point) > real_impropriety * real_impropriety;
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

    const Point flat =
        survey.beyond_flat ? Point::Zero().eval() : likelihood.fit(Point::Zero(), {});
    std::vector<Point> starts = likelihood.likely_delays();
    Contest contest(survey, likelihood, flat);
    for (Point& start : starts) {
        start[BranchLikelihood::log_gain] = flat[BranchLikelihood::log_gain];
        const Point whole = with_whole_delay(start);
        if (whole[delay] != 0 && std::abs(whole[delay] - start[delay]) < nearly_whole)
            contest.enter(whole, {});
        contest.enter(start, {true});
    }
    for (const int order : {few_ripples, ripples}) {
        if (likelihood.promise(contest.best(), {true, ripples, ripples}) < least_saving)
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
        return {contest.refused_any() ? BranchChoice::unclear : BranchChoice::flat};

    const double chance = 2 * survey.trust.square().sum();
    const double before = (say * likelihood.impropriety_left(flat)).sum() - chance,
                 after = (say * likelihood.impropriety_left(contest.best())).sum() - chance;
    if (before - after < least_benefit * say.sum())
        return {BranchChoice::flat};
    if (after > most_left * before)
        return {};
    return {BranchChoice::varying, BranchLikelihood::response(contest.best())};
}

} // namespace gr::cfosync::kernel
