#include "records/record_variance.h"

#include "numerics/golden_section.h"

namespace ebkernel {
namespace {

// No model of the variances is exact, so no unit counts for more degrees of
// freedom than this.
constexpr double kMostVarianceDf = 30;
// An end this many times the span of the data away changes the variance by 1%
// across them, which is as good as none.
constexpr double kFarEnd = 100;
// Where the records have no bound, an end keeps this many of their sds clear of
// every mean.
constexpr double kEndClearance = 2;
// In log likelihood: the evidence that it takes to move an end away from a near
// bound, or to bring one in where no bound is near. A bound is near within
// about this many sds of the typical mean.
constexpr double kEndOdds = 2;
constexpr double kNearBound = 2.5;
// The power has a weak normal prior in the middle of its range.
constexpr double kUsualPower = 1.5, kPowerSd = 0.5;
// At a power of 2, a unit with all its records at the end would have a
// likelihood with no maximum.
constexpr double kMostPowerAtEnd = 1.5;
// In log likelihood. With no evidence, this keeps the symmetric shape.
constexpr double kCostOfPower = 0.5;

// Where one end may lie. Its *closeness* is the least distance from the typical
// mean that it may have, over its distance.
struct EndLimits {
  // `to_bound` and `to_last_mean` are distances from the typical mean.
  EndLimits(double to_bound, double to_last_mean, double sd, double far)
      : reached(to_bound == to_last_mean),
        nearest(to_bound < kInf ? std::min(to_bound, far)
                                : to_last_mean + kEndClearance * sd),
        least_closeness(reached ? 1 : nearest / far),
        preference(kEndOdds *
                   (2 * std::exp2(-square(to_bound / sd / kNearBound)) - 1)) {}

  // If a unit's mean is at the bound, the variance must vanish there.
  bool reached;
  double nearest, least_closeness;
  double preference;  // the log prior, for each unit of closeness
};

class VarianceSearch {
 public:
  VarianceSearch(const UnitMeans& units, const RecordRange& range);

  struct Fit {
    RecordVariance variance;
    double score;
  };

  Fit best_with(Link link) const;

 private:
  // The closeness of the lower and of the upper end, and the power.
  using Parameters = std::array<double, 3>;

  RecordVariance shaped(Link link, const Parameters& parameters) const;
  double fit_dispersion(RecordVariance& variance) const;
  Fit fit_at(Link link, const Parameters& parameters) const;

  arma::vec mean_, sd_, size_, weight_;  // of the units that show a variance
  double centre_, pooled_sd_;
  std::vector<EndLimits> ends_;
  RecordRange range_;
};

VarianceSearch::VarianceSearch(const UnitMeans& units, const RecordRange& range)
    : centre_(arma::mean(units.mean)), range_(range) {
  // A unit at a bound has no variance, whatever the dispersion.
  const arma::uvec shown =
      arma::find(units.size > 1 && units.sd >= 0 && units.mean > range.low &&
                 units.mean < range.high);
  mean_ = units.mean(shown);
  sd_ = units.sd(shown);
  size_ = units.size(shown);
  weight_ = arma::clamp(size_ - 1, 0, kMostVarianceDf) / 2;

  const arma::vec relative = arma::square(sd_ / sd_.max());
  const double pooled = arma::dot(weight_, relative) / arma::accu(weight_);
  pooled_sd_ = sd_.max() * std::sqrt(pooled);

  // Heavy tails make sample variances noisier than those of normal records.
  const double pearson =
      arma::mean(weight_ % arma::square(relative / pooled - 1));
  weight_ /= std::max(pearson, 1.0);

  const double far =
      kFarEnd * (range.largest_mean - range.least_mean + pooled_sd_);
  ends_.emplace_back(centre_ - range.low, centre_ - range.least_mean,
                     pooled_sd_, far);
  ends_.emplace_back(range.high - centre_, range.largest_mean - centre_,
                     pooled_sd_, far);
}

RecordVariance VarianceSearch::shaped(Link link,
                                      const Parameters& parameters) const {
  // An end that is on its bound must equal it, without rounding.
  const double below = ends_[0].nearest / parameters[0];
  const double above = ends_[1].nearest / parameters[1];
  const double low =
      below == centre_ - range_.low ? range_.low : centre_ - below;
  const double high =
      above == range_.high - centre_ ? range_.high : centre_ + above;

  if (link == Link::kLogit) return {link, low, high - low};
  if (link == Link::kLog) return {link, low, below, parameters[2]};
  return {link, high, above, parameters[2]};
}

// Returns the log likelihood.
double VarianceSearch::fit_dispersion(RecordVariance& variance) const {
  constexpr int kRounds = 8;

  std::vector<RecordVariance::Shape> shapes;
  for (const double mean : mean_) {
    shapes.push_back(variance.shape_at(variance.place_of(mean)));
  }

  const arma::vec seen = arma::square(sd_ / variance.width);
  arma::vec expected(seen.n_elem);
  variance.dispersion = square(pooled_sd_ / variance.width);

  // The dispersion is right when the seen over the expected averages 1.
  double ratio = 1;
  for (int round = 0; round < kRounds; ++round) {
    variance.dispersion *= ratio;
    for (Index i = 0; i < seen.n_elem; ++i) {
      expected[i] = variance.sample_variance(shapes[i], size_[i]);
    }

    ratio = arma::dot(weight_, seen / expected) / arma::accu(weight_);
    if (std::fabs(ratio - 1) < 1e-4) break;
  }

  const double log_unit = 2 * std::log(variance.width / pooled_sd_);
  return -arma::dot(weight_, seen / expected + arma::log(expected) + log_unit);
}

VarianceSearch::Fit VarianceSearch::fit_at(Link link,
                                           const Parameters& parameters) const {
  RecordVariance variance = shaped(link, parameters);
  double score = fit_dispersion(variance);

  for (Index side = 0; side < 2; ++side) {
    score += ends_[side].preference * parameters[side];
  }
  if (link != Link::kLogit) {
    score -=
        kCostOfPower + square((parameters[2] - kUsualPower) / kPowerSd) / 2;
  }
  return {variance, std::isnan(score) ? -kInf : score};
}

// The two free parameters are searched in turn.
VarianceSearch::Fit VarianceSearch::best_with(Link link) const {
  constexpr int kSweeps = 3;

  Parameters least{ends_[0].least_closeness, ends_[1].least_closeness, 1};
  Parameters most{1, 1, 1};
  if (link != Link::kLogit) {
    const Index side = link == Link::kLog ? 0 : 1;
    if (ends_[1 - side].reached) return {{}, -kInf};

    most[1 - side] = least[1 - side];
    most[2] = ends_[side].reached ? kMostPowerAtEnd : 2;
  }

  Parameters best = least;
  best[2] = std::min(kUsualPower, most[2]);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Index k = 0; k < best.size(); ++k) {
      best[k] = golden_section_maximum(least[k], most[k], [&](double value) {
        Parameters trial = best;
        trial[k] = value;
        return fit_at(link, trial).score;
      });
    }
  }
  return fit_at(link, best);
}

}  // namespace

RecordVariance::Shape RecordVariance::shape_at(double place) const {
  if (link == Link::kLogit) return {place * (1 - place), -1};
  if (!(place > 0)) return {0, 0};

  const double value = std::pow(place, power);
  return {value, power * (power - 1) / 2 * (value / place) / place};
}

double RecordVariance::sample_variance(const Shape& shape, double size) const {
  // Two records of 0 and 1 have the least factor that records can have.
  constexpr double kLeastFactor = 0.5;

  const double factor = 1 + dispersion * shape.bend / size;
  return dispersion * shape.value / std::max(factor, kLeastFactor);
}

Point RecordVariance::observation(double mean, double size) const {
  const double weight = size / dispersion;
  const double place = size > 0 ? place_of(mean) : 0.0;

  if (link == Link::kLogit) {
    const double events = weight * std::clamp(place, 0.0, 1.0);
    const double log_odds = std::log((events + 0.5) / (weight - events + 0.5));
    return {log_odds, 0, 1, 1, {events, weight}};
  }

  // As a count's estimate adds half an event, this one adds half of its own
  // variance over itself. Any estimate gives the same likelihood, so a few
  // steps towards that serve.
  constexpr int kSteps = 8;
  double estimate = 2 * place + 1;
  for (int step = 0; step < kSteps; ++step) {
    const double half_event = std::pow(estimate, power - 1) / (2 * weight);
    estimate = place + std::min(half_event, place + 1);
  }

  const double expected = weight * std::pow(estimate, 2 - power);
  const double sign = link == Link::kLog ? 1 : -1;
  return {sign * std::log(estimate),
          0,
          1,
          1,
          {expected * place / estimate, expected}};
}

RecordVariance fit_record_variance(const UnitMeans& units,
                                   const RecordRange& range, Context& context) {
  const VarianceSearch search(units, range);
  const std::array<Link, 3> links{Link::kLogit, Link::kLog,
                                  Link::kReflectedLog};

  std::array<VarianceSearch::Fit, 3> fits{};
  context.for_each(links.size(),
                   [&](Index k) { fits[k] = search.best_with(links[k]); });

  const auto by_score = [](const auto& a, const auto& b) {
    return a.score < b.score;
  };
  return std::max_element(fits.begin(), fits.end(), by_score)->variance;
}

}  // namespace ebkernel
