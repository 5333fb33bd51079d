// The posterior's terms for a family with a link. Under one normal component
// the posterior is skewed, so it is written as a row of narrow normal pieces.
// Every answer is then read from those as for any other row.
//
// Terms are measured from the row's typical value, which plays the part that
// zero does for additive errors. It is the median of the prior of rows with the
// same covariates and the usual size, or zero for a comparison with a control.
#pragma once

#include "bayes/quantile_lanes.h"
#include "bayes/terms_lanes.h"
#include "likelihood/link_family.h"
#include "likelihood/smooth_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// Turns each piece into a term, by Laplace's expansion to the second order.
struct EBKERNEL_ALIGNED Pieces {
  EBKERNEL_INLINE void operator()(Lanes step, const Slopes& at, Lanes weight) {
    // The corrections are small wherever a piece has any weight.
    constexpr double kLargestCorrection = 0.2;

    const Lanes variance = piece / (1 - piece * at.second);
    const Lanes skew = at.third * variance;
    const Lanes third = within(skew * skew * variance, kLargestCorrection);
    const Lanes fourth =
        within(at.fourth * variance * variance, kLargestCorrection);

    terms.posterior.reserve(1);
    terms.add(factor * weight * (1 + fourth / 8 + third * (5.0 / 24)),
              origin + step + skew * variance / 2,
              variance * (1 + fourth / 2 + third));
  }

  Lanes factor, origin, piece;
  PosteriorTerms& terms;
};

template <typename Rows>
class EBKERNEL_ALIGNED SmoothTerms final : public PosteriorTerms {
 public:
  explicit SmoothTerms(const BatchPlan& plan)
      : PosteriorTerms(plan),
        family_(
            dynamic_cast<const LinkFamily&>(*plan.targets.likelihood.family)),
        widest_variance_(square(plan.targets.likelihood.rules().widest)) {}

  Lanes null_value() const override { return posterior.anchor; }

  Lanes condition(const Index* rows) override {
    set_typical_value(rows);
    const Lanes missing = read(rows);
    const SmoothLanes<Rows> likelihood(targets_.likelihood, data_.data());
    find_modes(likelihood);

    baseline_ += typical_;
    start(Lanes{}, 1);
    const Mode* mode = modes_.data();
    for (Index g = 0; g < priors_.size(); ++g) {
      for (const PreparedPrior::Item& item : prepared_.groups[g]) {
        add_component(likelihood, priors_[g], item, *mode++);
      }
    }

    posterior.log_marginal = highest_ + logarithm(posterior.total);
    if (plan_.request.wants(kLogDensity)) {
      for (Index j = 0; j < kWidth; ++j) {
        posterior.log_marginal[j] += family_.log_density_at_estimate(data_[j]);
      }
    }

    posterior.finish(baseline_, drift_at(baseline_));
    return missing;
  }

  bool condition_alone(Index row) override {
    std::array<Index, kWidth> same{};
    same.fill(row);
    return condition(same.data())[0] == 0;
  }

 private:
  // A piece with at most this variance, and a third of the term's, has a
  // posterior that is normal to about 1e-3. So has a narrow term that is less
  // skewed than this. Pieces that are so many sds apart leave a ripple of 1e-4.
  static constexpr double kWidestPiece = 0.1, kMostSkew = 0.02, kSpacing = 1.3;
  // A component that is this much less likely than another is left out.
  static constexpr double kLeastHeight = 1e-16;
  // On the link's scale: widening takes no row to be noisier than one trial at
  // even odds.
  static constexpr double kMostNoise = 4;
  // In posterior sds.
  static constexpr double kModeTolerance = 1e-3;

  // A term at this `value` keeps its mean on the user's scale if it moves down
  // by this times any variance that it gains.
  Lanes drift_at(Lanes value) const {
    const Likelihood& likelihood = targets_.likelihood;
    if (likelihood.against_control) return all(likelihood.lifts ? 0.5 : 0.0);
    return likelihood.direction * Rows::link_curvature(value) / 2;
  }

  void set_typical_value(const Index* rows) {
    const Request& request = plan_.request;
    const bool needed =
        prepared_.widens || request.wants_tails() || request.wants(kNullValue);
    const bool same_as_before = knows_typical_ && targets_.covariates.empty();
    if (!needed || same_as_before) return;
    if (targets_.likelihood.against_control) return;

    priors_.place(rows, all(prepared_.prior.unit));
    typical_ = prior_median();
    knows_typical_ = true;
  }

  // The posterior serves as scratch space, to hold the prior.
  Lanes prior_median() {
    posterior.start(Lanes{}, 1);
    for (Index g = 0; g < priors_.size(); ++g) {
      const LanePlacement& at = priors_[g];
      posterior.reserve(prepared_.groups[g].size());
      for (const PreparedPrior::Item& item : prepared_.groups[g]) {
        posterior.add(at.weight * item.weight, at.mean_of(item),
                      at.stretched(item.variance));
      }
    }

    posterior.finish(Lanes{});
    posterior.prepare_tails(0);

    QuantileSearch search;
    search.start(posterior, 0.5, Lanes{}, posterior.tails(Lanes{}),
                 posterior.sd());
    for (; !search.done(); search.step()) search.measure(posterior);
    return search.place();
  }

  // The result is 1 for a missing row, which is given a flat likelihood.
  Lanes read(const Index* rows) {
    Lanes missing{}, s{};
    for (Index j = 0; j < kWidth; ++j) {
      const double x = targets_.rows.x[rows[j]];
      s[j] = targets_.rows.s_at(rows[j]);
      baseline_[j] = targets_.baseline_at(rows[j]);

      const bool known = std::isfinite(x) && s[j] > 0;
      missing[j] = known ? 0 : 1;
      x_[j] = known ? x : 0;
      data_[j] = known ? targets_.datum_at(rows[j]) : Datum{};
    }

    priors_.place(rows, s);
    return missing;
  }

  // These likelihoods can fall so slowly that a very wide component would set
  // the mean. So a prior's scale does not stretch one beyond the widest.
  Lanes variance_of(const LanePlacement& at,
                    const PreparedPrior::Item& item) const {
    const Likelihood& likelihood = targets_.likelihood;
    const Lanes variance = at.stretched(item.variance);
    if (!likelihood.lifts && !likelihood.quasi) return variance;

    return lesser(variance, all(std::max(item.variance, widest_variance_)));
  }

  void find_modes(const SmoothLanes<Rows>& likelihood) {
    highest_ = all(-kInf);
    modes_.clear();
    for (Index g = 0; g < priors_.size(); ++g) {
      const LanePlacement& at = priors_[g];
      for (const PreparedPrior::Item& item : prepared_.groups[g]) {
        modes_.push_back(likelihood.mode(
            at.mean_of(item) - x_, variance_of(at, item), kModeTolerance));
        highest_ = greater(highest_, modes_.back().height);
      }
    }
  }

  void add_component(const SmoothLanes<Rows>& likelihood,
                     const LanePlacement& at, const PreparedPrior::Item& item,
                     const Mode& mode) {
    const Lanes height = at.weight * exponential(mode.height - highest_);
    if (largest(height) < kLeastHeight) return;

    // A term that is narrow and nearly symmetric is a single piece.
    const Lanes variance = mode.variance / mode.narrowing;
    const Lanes skew = mode.at.third * variance * root(variance);
    const auto single =
        (variance < kWidestPiece) & (magnitude(skew) < kMostSkew);
    const Lanes piece =
        single ? mode.variance : lesser(variance / 3, all(kWidestPiece));
    const Lanes spacing = single ? Lanes{} : kSpacing * root(piece);

    const Index first = posterior.size();
    Pieces pieces{height * item.weight, x_ - typical_ + mode.mean,
                  mode.variance > Mode::kAtomVariance ? piece : Lanes{}, *this};
    likelihood.integrate(mode, piece, spacing, pieces);
    if (!prepared_.widens) return;

    const Lanes noise = 1 / greater(-mode.at.second, all(1 / kMostNoise));
    const Lanes value = pieces.origin + mode.step + baseline_;
    const Lanes drift = mode.at.second < 0 ? drift_at(value) : Lanes{};
    posterior.widen_pieces(first, drift,
                           {mode.variance, at.scale * at.scale * item.uncertain,
                            at.stretched(item.widened), at.location_variance,
                            noise, noise / (mode.variance + noise)});
  }

  Lanes x_{}, highest_{}, typical_{};
  const LinkFamily& family_;
  double widest_variance_;
  std::array<Datum, kWidth> data_{};
  std::vector<Mode> modes_;
  bool knows_typical_ = false;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
