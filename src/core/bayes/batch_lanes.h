// The code behind batch.h, which is compiled once for each width of Lanes.
#pragma once

#include "bayes/count_terms_lanes.h"
#include "errors/error_scales.h"
#include "errors/scale_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): one per thread
class Batch {
 public:
  explicit Batch(const BatchPlan& plan)
      : posterior(plan.prior.nonnegative, plan.targets.baseline_sd,
                  plan.targets.events),
        plan_(plan),
        scalar_(plan.groups.size()),
        placements_(plan.groups.size()) {
    for (LanePlacement& at : placements_)
      at = {all(1), Lanes{}, all(1), Lanes{}, Lanes{}};
  }

  // Makes the posteriors of ordinary rows. The result is positive in each lane
  // that is not one.
  Lanes condition(const Index* rows) {
    if (plan_.targets.events) return condition_counts(rows);
    const Lanes unusual = read(rows);
    // An anchor of zero loses little near zero, and keeps every atom exact.
    origin_ = x_ * x_ < 1e6 * noise_ ? Lanes{} : x_;
    start(origin_ * plan_.unit, plan_.unit);
    Lanes scales_weight = all(1);
    if (plan_.targets.df) {
      scales_weight = add_error_scales();
    } else {
      add_terms(noise_, all(1));
    }
    posterior.finish(baseline_);
    const Lanes total = posterior.total;
    posterior.log_marginal =
        plan_.request.wants(kLogDensity)
            ? logarithm(total / scales_weight) - (kLogRootTwoPi + log_unit_)
            : Lanes{};
    // Further out, the terms would underflow or lose their digits.
    return ((total * root(noise_) > 1e-60) & (total < 1e100)) ? unusual
                                                              : all(1);
  }

  // Makes the posterior of any one observation, with the s and the prior of
  // `row`, in every lane. False if it is missing.
  bool condition_alone(Index row, double x, double offset, double s) {
    if (plan_.targets.events) {
      std::array<Index, kWidth> same{};
      same.fill(row);
      return condition_counts(same.data())[0] == 0;
    }
    plan_.row_terms.condition(row, x, offset, s, alone_);
    if (alone_.terms.empty()) return false;
    double centre = 0;
    for (const RowTerms::Term& term : alone_.terms)
      centre += term.weight * term.mean;
    // The unit is near the posterior's sd, so no variance that counts is lost.
    double spread = std::max(1e-60 * std::fabs(centre), kSmallestS);
    for (const RowTerms::Term& term : alone_.terms) {
      const double own = std::min(
          term.error, std::max({term.sd, term.uncertainty, term.location_sd}));
      spread =
          std::max(spread, std::sqrt(term.weight) *
                               std::max(own, std::fabs(term.mean - centre)));
    }
    const double unit =
        std::ldexp(1.0, std::ilogb(std::min(spread, kLargestS)));
    const auto variance = [unit](double sd) {
      return square(std::min(sd / unit, 1e70));
    };
    baseline_ = all(plan_.targets.baseline_at(row));
    start(all(alone_.anchor), unit);
    posterior.reserve(alone_.terms.size());
    for (const RowTerms::Term& term : alone_.terms) {
      const double prior = variance(term.sd);
      const double uncertain = variance(term.uncertainty);
      const double noise =
          std::max(variance(term.error), term.error > 0 ? 1e-150 : 0.0);
      add(all(term.weight),
          all(limit_size(term.mean / unit, LanePosterior::kFarthestPlace / 2)),
          {all(prior), all(uncertain), all(combined_sd(prior, uncertain)),
           all(variance(term.location_sd)), all(noise),
           all(noise / (prior + noise))});
    }
    posterior.finish(baseline_);
    posterior.log_marginal = all(alone_.log_marginal);
    return true;
  }

  // For any summary but the moments and the density, the tails must be
  // prepared, and `at_null` are those at the null value.
  Lanes summary(Summary kind, const Index* rows, const Tails& at_null) const {
    const Request& request = plan_.request;
    if (kind == kMean)
      return request.scale ? user_total_ * posterior.inverse
                           : posterior.value_at(posterior.mean);
    if (kind == kSd)
      return request.scale ? user_sd() : posterior.unit * posterior.sd();
    if (kind == kLogDensity) return posterior.log_marginal;
    if (kind == kNullValue) return null_value();
    if (kind == kZero) return lesser(at_null.at, all(1));
    Lanes lower{}, upper{};
    for (Index j = 0; j < kWidth; ++j) {
      lower[j] = request.lower.at(rows[j]);
      upper[j] = request.upper.at(rows[j]);
    }
    const auto tails_at = [&](Lanes bound) {
      bound = bound <= kInf ? bound : null_value();
      return kind != kBetween && largest(magnitude(bound - null_value())) == 0
                 ? at_null
                 : posterior.tails(posterior.place_of(bound));
    };
    const Tails high = tails_at(upper), low = tails_at(lower);
    const Lanes chance = kind == kFalseSignRate
                             ? lesser(high.below + high.at, low.above + low.at)
                         : low.above < 0.5
                             ? low.above - high.above
                             : (high.below + high.at) - (low.below + low.at);
    return lesser(greater(chance, Lanes{}), all(1));
  }

  // Unless the rows are `known`, their answers are missing.
  void write(const Index* rows, bool known) {
    const Request& request = plan_.request;
    const auto put = [rows](Lanes values, double* column) {
      for (Index j = 0; j < kWidth; ++j) column[rows[j]] = values[j];
    };
    const Lanes sd = known && request.quantiles ? posterior.sd() : Lanes{};
    const Lanes zero = posterior.place_of(null_value());
    if (known && request.wants_tails()) posterior.prepare_tails(0);
    const bool signs = request.wants(kFalseSignRate) || request.wants(kZero);
    const Tails at_null = known && signs ? posterior.tails(zero) : Tails{};
    for (Index k = 0; k < kSummaries; ++k) {
      if (!request.columns[k]) continue;
      put(known ? summary(static_cast<Summary>(k), rows, at_null)
                : all(missing_value()),
          request.columns[k]);
    }
    if (!request.quantiles) return;
    const std::vector<double>& probabilities = request.probabilities;
    if (known) posterior.prepare_tails(1e-10 * request.least_tail());
    const Tails at_zero = known ? posterior.tails(zero) : Tails{};
    for (Index first = 0; first < probabilities.size(); first += 2) {
      const Index count = std::min<Index>(2, probabilities.size() - first);
      QuantileSearch searches[2];
      for (Index k = 0; k < count && known; ++k)
        searches[k].start(posterior, probabilities[first + k], zero, at_zero,
                          sd);
      while (known && !(searches[0].done() && searches[count - 1].done())) {
        const bool open[2]{!searches[0].done(),
                           count > 1 && !searches[1].done()};
        for (Index k = 0; k < 2; ++k)
          if (open[k]) searches[k].measure(posterior);
        for (Index k = 0; k < 2; ++k)
          if (open[k]) searches[k].step();
      }
      for (Index k = 0; k < count; ++k) {
        put(!known ? all(missing_value())
            : magnitude(posterior.anchor) == kInf
                ? posterior.anchor
                : posterior.value_at(searches[k].place()) + 0.0,
            request.quantiles + (first + k) * plan_.targets.rows.size);
      }
    }
  }

  // Widening keeps a term's mean on the scale of the fit. So the mean on the
  // user's scale is taken first, and the estimate is then Bayes's there too.
  EBKERNEL_INLINE void count_in_mean(const LanePosterior::Term& term) {
    if (plan_.request.scale && plan_.request.columns[kMean])
      user_total_ +=
          term.probability * user_moments(term, baseline_, Lanes{}).first;
  }

  LanePosterior posterior;

 private:
  Lanes null_value() const {
    return plan_.targets.events ? posterior.anchor : Lanes{};
  }

  // Bayes's formula under the counts' own likelihood. Terms are measured from
  // the typical value, which then plays the part that zero does for estimates.
  // It is the median of the prior of rows with these covariates and the usual
  // size.
  Lanes condition_counts(const Index* rows) {
    const Observations& targets = plan_.targets;
    const Request& request = plan_.request;
    if (!(plan_.widens || request.wants_tails() || request.wants(kNullValue))) {
      typical_ = Lanes{};
    } else if (typical_[0] == kInf || !targets.covariates.empty()) {
      if (!plan_.prior.plain()) place(rows, all(plan_.prior.unit));
      typical_ = counted_.prior_median(placements_, posterior);
    }
    read(rows);
    const Lanes missing = counted_.read(rows, placements_);
    baseline_ += typical_;
    start(Lanes{}, 1);
    counted_.add_terms(placements_, typical_, posterior, *this);
    posterior.finish(baseline_, counted_.drift(baseline_));
    return missing;
  }

  Lanes read(const Index* rows) {
    const Observations& targets = plan_.targets;
    const double inverse = 1 / plan_.unit;
    Lanes s{};
    for (Index j = 0; j < kWidth; ++j) {
      x_[j] = targets.rows.x[rows[j]];
      offset_[j] = targets.rows.offset_at(rows[j]) * inverse;
      s[j] = targets.rows.s_at(rows[j]);
      df_[j] = targets.df_at(rows[j]);
      baseline_[j] = targets.baseline_at(rows[j]);
    }
    if (!plan_.prior.plain()) place(rows, s);
    for (Index j = 0; j < kWidth && targets.baseline_sd; ++j)
      placements_[0].location_variance[j] =
          square(targets.baseline_sd[rows[j]] * inverse);
    const auto valid = (s >= kSmallestS) & (s <= kLargestS);
    for (Index j = 0; j < kWidth && targets.error_ratio; ++j)
      s[j] *= targets.error_ratio[rows[j]];
    x_ *= inverse;
    s *= inverse;
    const auto ordinary =
        valid & (s > 1e-25) & (s < 1e25) & (magnitude(x_) < 1e15 * s);
    x_ = ordinary ? x_ : Lanes{};
    df_ = ordinary ? df_ : all(kInf);
    noise_ = ordinary ? s * s : all(1);
    return ordinary ? Lanes{} : all(1);
  }

  void place(const Index* rows, Lanes s) {
    const Prior& prior = plan_.prior;
    const double inverse = 1 / plan_.unit;
    const Lanes log_s = logarithm(s / prior.unit);
    // In a loop of their own, the searches among the knots overlap.
    for (Index j = 0; j < kWidth && !prior.knots.empty(); ++j)
      features_[j].set_s(prior.knots, log_s[j]);
    for (Index j = 0; j < kWidth; ++j) {
      features_[j].set_covariates(plan_.targets.covariates, rows[j]);
      features_[j].error = plan_.targets.error_at(rows[j]);
      prior.place(features_[j], scalar_.data());
      for (Index g = 0; g < scalar_.size(); ++g) {
        placements_[g].weight[j] = scalar_[g].weight;
        placements_[g].location[j] = scalar_[g].location * inverse;
        placements_[g].scale[j] = scalar_[g].scale;
        placements_[g].location_variance[j] =
            square(scalar_[g].location_sd * inverse);
        placements_[g].extra_variance[j] =
            square(scalar_[g].extra_sd * inverse);
      }
    }
  }

  void start(Lanes anchor, double unit) {
    posterior.start(anchor, unit);
    user_total_ = Lanes{};
  }

  EBKERNEL_INLINE void add(Lanes probability, Lanes mean,
                           const TermVariances& of) {
    LanePosterior::Term& term =
        posterior.add(probability, mean, of.prior * of.prior_pull);
    count_in_mean(term);
    if (plan_.widens) posterior.widen(term, of);
  }

  Moments user_moments(const LanePosterior::Term& term, Lanes baseline,
                       Lanes centre) const {
    return moments_back(*plan_.request.scale,
                        posterior.value_at(term.mean) + baseline,
                        posterior.unit * root(term.variance), centre);
  }

  Lanes user_sd() const {
    const Scale& scale = *plan_.request.scale;
    const Lanes centre = back(scale, posterior.value_at(posterior.mean));
    Lanes first{}, second{};
    for (const LanePosterior::Term& term : posterior) {
      const Lanes probability = term.probability * posterior.inverse;
      if (largest(probability) < 1e-12) continue;
      const Moments own = user_moments(term, Lanes{}, centre);
      first += probability * own.first / scale.unit;
      second += probability * own.second;
    }
    return scale.unit * root(greater(second - first * first, Lanes{}));
  }

  // Returns the scales' total weight.
  Lanes add_error_scales() {
    const Component& bulk = plan_.row_terms.bulk();
    const LanePlacement& at = placements_[bulk.group];
    const Lanes gap =
        magnitude(x_ - (at.location + at.scale * (bulk.mean / plan_.unit))) -
        at.scale * (kBulkSds * bulk.sd / plan_.unit);
    const Lanes distance = greater(gap, Lanes{}) / root(noise_);
    Lanes total{};
    const VarianceSpline& spline = plan_.targets.spline;
    const Lanes place = logarithm(noise_) + spline.place_of(plan_.unit);
    for (ErrorScales<Lanes> node(df_, lesser(distance, all(1e20)),
                                 spline.heights, place);
         largest(node.left()) > 0; node.advance()) {
      const Lanes factor = exponential(lesser(node.log_variance(), all(150)));
      Lanes weight = exponential(node.log_weight(1 / factor));
      for (Index j = 0; j < kWidth && spline.heights; ++j)
        weight[j] *= spline.at(place[j] + node.log_variance()[j]);
      total += weight;
      add_terms(noise_ * factor, weight);
    }
    return total;
  }

  // Bayes's formula (4), for one variance of the error.
  void add_terms(Lanes noise, Lanes noise_weight) {
    for (Index g = 0; g < placements_.size(); ++g) {
      const LanePlacement at = placements_[g];
      const Lanes stretch = at.scale * at.scale;
      posterior.reserve(plan_.groups[g].size());
      for (const BatchPlan::Item& item : plan_.groups[g]) {
        const Lanes prior_mean = at.location + at.scale * item.mean;
        const Lanes prior_variance = at.stretched(item.variance);
        const Lanes precision = 1 / (prior_variance + noise);
        const Lanes gap = (x_ - prior_mean) + offset_;
        const Lanes share = prior_variance * precision;
        const Lanes pull = noise * precision;
        Lanes probability = (noise_weight * at.weight * item.weight) *
                            root(precision) *
                            exponential(-0.5 * gap * gap * precision);
        // The mean is written as a step from whichever end lies nearer.
        const Lanes mean = share < 0.5
                               ? (prior_mean - origin_) + share * gap
                               : ((x_ - origin_) + offset_) - pull * gap;
        if (plan_.prior.nonnegative) {
          const Lanes whole = origin_ + mean;
          probability = whole * magnitude(whole) >=
                                square(kLeastClearance) * share * noise
                            ? probability
                            : Lanes{};
        }
        add(probability, mean,
            {prior_variance, stretch * item.uncertain,
             at.stretched(item.widened), at.location_variance, noise, pull});
      }
    }
  }

  // In the plan's unit, but for the last two.
  Lanes x_{}, origin_{}, offset_{}, noise_{}, df_{}, baseline_{}, user_total_{};
  Lanes typical_ = all(kInf);
  const BatchPlan& plan_;
  double log_unit_ = std::log(plan_.unit);
  std::array<Features, kWidth> features_;
  std::vector<Placement> scalar_;
  std::vector<LanePlacement> placements_;
  CountTerms counted_{plan_};
  RowTerms::Result alone_;
};

double run_batch(const BatchPlan& plan, const std::vector<Index>& rows) {
  const Rows& all_rows = plan.targets.rows;
  Batch batch(plan);
  double log_likelihood = 0;
  for (Index first = 0; first < rows.size(); first += kWidth) {
    const Index count = std::min(kWidth, rows.size() - first);
    std::array<Index, kWidth> some{}, same{};
    for (Index j = 0; j < kWidth; ++j)
      some[j] = rows[first + std::min(j, count - 1)];
    const Lanes unusual = plan.together ? batch.condition(some.data()) : all(1);
    Lanes log_density = batch.posterior.log_marginal;
    if (largest(-unusual) == 0) batch.write(some.data(), true);
    for (Index j = 0; j < count; ++j) {
      const Index i = some[j];
      if (unusual[j] > 0) {
        plan.context.poll();
        same.fill(i);
        const bool known = batch.condition_alone(
            i, all_rows.x[i], all_rows.offset_at(i), all_rows.s_at(i));
        batch.write(same.data(), known);
        log_density[j] = all_rows.used(i) ? batch.posterior.log_marginal[0] : 0;
      }
      log_likelihood += all_rows.weight_at(i) * log_density[j];
    }
  }
  return log_likelihood;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
