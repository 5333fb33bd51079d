// The posterior's terms for additive errors: Bayes's formula (4) in closed
// form, with a term for each component of the prior and of the error.
#pragma once

#include "bayes/terms_lanes.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

template <typename Errors>
class EBKERNEL_ALIGNED AdditiveTerms final : public PosteriorTerms {
 public:
  explicit AdditiveTerms(const BatchPlan& plan)
      : PosteriorTerms(plan),
        log_unit_(std::log(plan.prepared.unit)),
        spline_(plan.targets.likelihood.spline.in_unit(plan.prepared.unit)) {}

  Lanes null_value() const override { return Lanes{}; }

  Lanes condition(const Index* rows) override {
    if (!prepared_.batched) return all(1);
    const Lanes unusual = read(rows);

    // An anchor of zero loses little near zero, and keeps every atom exact.
    origin_ = x_ * x_ < square(kNearZero) * noise_ ? Lanes{} : x_;
    start(origin_ * prepared_.unit, prepared_.unit);

    const ErrorLanes errors{noise_, df_, gap_from_bulk(), &spline_};
    const Lanes error_weight = Errors::each_scale(errors, *this);
    posterior.finish(baseline_);

    const Lanes total = posterior.total;
    posterior.log_marginal = Lanes{};
    if (plan_.request.wants(kLogDensity)) {
      posterior.log_marginal =
          logarithm(total / error_weight) - (kLogRootTwoPi + log_unit_);
    }

    // Outside this range, the terms have underflowed or lost their digits.
    const auto accurate = (total * root(noise_) > 1e-60) & (total < 1e100);
    return accurate ? unusual : all(1);
  }

  // Adds the terms for one normal component of the errors.
  void operator()(Lanes noise, Lanes noise_weight) {
    for (Index g = 0; g < priors_.size(); ++g) {
      const LanePlacement at = priors_[g];
      posterior.reserve(prepared_.groups[g].size());
      for (const PreparedPrior::Item& item : prepared_.groups[g]) {
        add_term(at, item, noise, noise_weight * at.weight * item.weight);
      }
    }
  }

  bool condition_alone(Index row) override {
    prepared_.row_terms.condition(targets_, row, alone_);
    if (alone_.terms.empty()) return false;

    const double unit = alone_.unit();
    const auto variance = [unit](double sd) {
      return square(std::min(sd / unit, 1e70));
    };

    baseline_ = all(targets_.baseline_at(row));
    start(all(alone_.anchor), unit);

    posterior.reserve(alone_.terms.size());
    for (const RowTerms::Term& term : alone_.terms) {
      const double prior = variance(term.sd);
      const double uncertain = variance(term.uncertainty);
      const double noise =
          term.error > 0 ? std::max(variance(term.error), 1e-150) : 0.0;
      const double place =
          limit_size(term.mean / unit, LanePosterior::kFarthestPlace / 2);

      add_widened(
          all(term.weight), all(place),
          {all(prior), all(uncertain), all(combined_sd(prior, uncertain)),
           all(variance(term.location_sd)), all(noise),
           all(noise / (prior + noise))});
    }

    posterior.finish(baseline_);
    posterior.log_marginal = all(alone_.log_marginal);
    return true;
  }

 private:
  // In standard errors.
  static constexpr double kNearZero = 1e3;

  // The result is 1 for a row whose numbers could overflow in a batch. Such a
  // row is replaced by a harmless one.
  Lanes read(const Index* rows) {
    const double per_unit = 1 / prepared_.unit;
    Lanes s{};
    for (Index j = 0; j < kWidth; ++j) {
      x_[j] = targets_.rows.x[rows[j]] * per_unit;
      offset_[j] = targets_.rows.offset_at(rows[j]) * per_unit;
      s[j] = targets_.rows.s_at(rows[j]);
      df_[j] = targets_.df_at(rows[j]);
      baseline_[j] = targets_.baseline_at(rows[j]);
    }

    priors_.place(rows, s);

    const auto valid = (s >= kSmallestS) & (s <= kLargestS);
    if (targets_.error_ratio) {
      for (Index j = 0; j < kWidth; ++j) s[j] *= targets_.error_ratio[rows[j]];
    }

    s *= per_unit;

    const auto ordinary =
        valid & (s > 1e-25) & (s < 1e25) & (magnitude(x_) < 1e15 * s);
    x_ = ordinary ? x_ : Lanes{};
    df_ = ordinary ? df_ : all(kInf);
    noise_ = ordinary ? s * s : all(1);
    return ordinary ? Lanes{} : all(1);
  }

  EBKERNEL_INLINE Lanes gap_from_bulk() const {
    const Component& bulk = prepared_.row_terms.bulk();
    const LanePlacement& at = priors_[bulk.group];
    const Lanes centre = at.location + at.scale * (bulk.mean / prepared_.unit);
    return magnitude(x_ - centre) -
           at.scale * (kBulkSds * bulk.sd / prepared_.unit);
  }

  EBKERNEL_INLINE void add_term(const LanePlacement& at,
                                const PreparedPrior::Item& item, Lanes noise,
                                Lanes weight) {
    const Lanes prior_mean = at.mean_of(item);
    const Lanes prior_variance = at.stretched(item.variance);
    const Lanes precision = 1 / (prior_variance + noise);
    const Lanes gap = (x_ - prior_mean) + offset_;
    Lanes probability =
        weight * root(precision) * exponential(-0.5 * gap * gap * precision);

    // The mean is written as a step from whichever end lies nearer.
    const Lanes signal_share = prior_variance * precision;
    const Lanes shrinkage = noise * precision;
    const Lanes centre = signal_share < 0.5
                             ? (prior_mean - origin_) + signal_share * gap
                             : ((x_ - origin_) + offset_) - shrinkage * gap;

    if (prepared_.prior.nonnegative) {
      const Lanes value = origin_ + centre;
      const Lanes least = square(kLeastClearance) * signal_share * noise;
      probability = value * magnitude(value) >= least ? probability : Lanes{};
    }

    add_widened(
        probability, centre,
        {prior_variance, at.scale * at.scale * item.uncertain,
         at.stretched(item.widened), at.location_variance, noise, shrinkage});
  }

  EBKERNEL_INLINE void add_widened(Lanes probability, Lanes centre,
                                   const TermVariances& of) {
    LanePosterior::Term& term =
        add(probability, centre, of.prior * of.shrinkage);
    if (prepared_.widens) posterior.widen(term, of);
  }

  // In the prepared prior's unit, but for the df.
  Lanes x_{}, origin_{}, offset_{}, noise_{}, df_{};
  double log_unit_;
  VarianceSpline spline_;
  RowTerms::Result alone_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
