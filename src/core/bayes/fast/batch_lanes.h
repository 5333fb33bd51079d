// The code behind batch.h, which is compiled once for each width of Lanes.
#ifndef EBKERNEL_CORE_BAYES_FAST_BATCH_LANES_H
#define EBKERNEL_CORE_BAYES_FAST_BATCH_LANES_H

#include "bayes/doubt.h"
#include "bayes/fast/batch.h"
#include "bayes/fast/quantile_lanes.h"
#include "bayes/summary_of.h"
#include "errors/error_scales.h"
#include "errors/scale_lanes.h"
#include "errors/shared_error.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class Batch {
 public:
  explicit Batch(const BatchPlan& plan)
      : plan_(plan),
        scalar_(plan.groups.size()),
        placements_(plan.groups.size()) {
    for (LanePlacement& at : placements_)
      at = {all(1), Lanes{}, all(1), Lanes{}};
    for (const auto& group : plan.groups) size_ += group.size();
  }

  // Returns a positive number in each lane that it could not do.
  Lanes run(const Index* rows, Lanes& log_density) {
    Lanes failed = read(rows);
    condition();
    // Further out, the terms would underflow or lose their digits.
    failed +=
        ((total_ * root(noise_) > 1e-60) & (total_ < 1e100)) ? Lanes{} : all(1);
    write(rows, failed);
    log_density = posterior_.log_marginal;
    return failed;
  }

 private:
  struct EBKERNEL_ALIGNED LanePlacement {
    Lanes weight, location, scale, location_variance;
  };

  Lanes read(const Index* rows) {
    const Observations& targets = plan_.targets;
    const double inverse = 1 / plan_.unit;
    Lanes s{};
    for (Index j = 0; j < kWidth; ++j) {
      x_[j] = targets.rows.x[rows[j]];
      offset_[j] = targets.rows.offset_at(rows[j]) * inverse;
      s[j] = targets.rows.s_at(rows[j]);
      df_[j] = targets.df_at(rows[j]);
    }
    if (!plan_.prior.plain()) place(rows, s);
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
      prior.place(features_[j], scalar_.data());
      for (Index g = 0; g < scalar_.size(); ++g) {
        placements_[g].weight[j] = scalar_[g].weight;
        placements_[g].location[j] = scalar_[g].location * inverse;
        placements_[g].scale[j] = scalar_[g].scale;
        placements_[g].location_variance[j] =
            square(scalar_[g].location_sd * inverse);
      }
    }
  }

  void condition() {
    // An anchor of zero loses little near zero, and keeps every atom exact.
    posterior_.anchor = x_ * x_ < 1e6 * noise_ ? Lanes{} : x_;
    used_ = 0;
    total_ = moment_ = null_mass_ = null_variance_ = Lanes{};
    Lanes scales_weight = all(1);
    if (plan_.targets.df) {
      scales_weight = add_error_scales();
    } else {
      add_terms(noise_, all(1));
    }
    posterior_.inverse = 1 / total_;
    posterior_.mean = moment_ * posterior_.inverse;
    if (plan_.request.wants(kLogDensity)) {
      posterior_.log_marginal =
          logarithm(total_ / scales_weight) - (kLogRootTwoPi + log_unit_);
    }
    if (plan_.doubted) {
      const Lanes share = plan_.prior.nonnegative
                              ? Lanes{}
                              : hump_share(null_mass_ * posterior_.inverse);
      const Lanes hump = share * null_mass_;
      terms_[used_++] = {null_mass_ - hump, -posterior_.anchor, Lanes{},
                         Lanes{}, Lanes{}};
      terms_[used_++] = {hump, -posterior_.anchor,
                         null_variance_ / (kHumpShare * null_mass_ + 1e-300),
                         Lanes{}, Lanes{}};
    }
    posterior_.begin = terms_.data();
    posterior_.end = terms_.data() + used_;
  }

  // Returns the scales' total weight.
  Lanes add_error_scales() {
    const LanePlacement& at = placements_[plan_.bulk.group];
    const Component& bulk = plan_.bulk.component;
    const Lanes gap =
        magnitude(x_ - (at.location + at.scale * (bulk.mean / plan_.unit))) -
        at.scale * (3 * bulk.sd / plan_.unit);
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
    if (terms_.size() < used_ + size_ + 2)
      terms_.resize(2 * (used_ + size_ + 2));
    LanePosterior::Term* term = &terms_[used_];
    const bool nonnegative = plan_.prior.nonnegative;
    const bool cautious = plan_.request.caution != Caution::kNone;
    const Lanes s = cautious ? root(noise_) : Lanes{};
    const Lanes per_s =
        cautious ? 1 / greater(s, all(plan_.request.typical_s / plan_.unit))
                 : Lanes{};
    const Lanes anchor = posterior_.anchor;
    Lanes total{};
    Lanes moment{};
    for (Index g = 0; g < placements_.size(); ++g) {
      const LanePlacement at = placements_[g];
      const Lanes stretch = at.scale * at.scale;
      for (const BatchPlan::Item& item : plan_.groups[g]) {
        const Lanes prior_mean = at.location + at.scale * item.mean;
        const Lanes prior_variance = stretch * item.variance;
        const Lanes precision = 1 / (prior_variance + noise);
        const Lanes gap = (x_ - prior_mean) + offset_;
        const Lanes share = prior_variance * precision;
        const Lanes pull = noise * precision;
        Lanes probability = (noise_weight * at.weight * item.weight) *
                            root(precision) *
                            exponential(-0.5 * gap * gap * precision);
        // The mean is written as a step from whichever end lies nearer.
        const Lanes mean = share < 0.5 ? (prior_mean - anchor) + share * gap
                                       : ((x_ - anchor) + offset_) - pull * gap;
        if (nonnegative) {
          const Lanes whole = anchor + mean;
          probability = whole * magnitude(whole) >=
                                square(kLeastClearance) * share * noise
                            ? probability
                            : Lanes{};
        }
        total += probability;
        moment += probability * mean;
        *term++ = {probability, mean, share * noise, pull,
                   cautious ? s * shared_margin(prior_mean * per_s,
                                                at.scale * item.sd * per_s)
                            : Lanes{}};
      }
    }
    total_ += total;
    moment_ += moment;
    if (plan_.doubted) add_doubt(noise);
    used_ += size_;
  }

  // The terms' `precision` holds their pull until now.
  void add_doubt(Lanes noise) {
    LanePosterior::Term* term = &terms_[used_];
    for (Index g = 0; g < placements_.size(); ++g) {
      const LanePlacement& at = placements_[g];
      const Lanes stretch = at.scale * at.scale;
      for (const BatchPlan::Item& item : plan_.groups[g]) {
        const Lanes mean = posterior_.anchor + term->mean;
        const Lanes variance = term->variance;
        term->variance = doubted_variance(
            mean, variance, stretch * item.widened, noise, term->precision,
            at.location_variance, plan_.prior.nonnegative);
        const Lanes most = stretch * item.unseen;
        if (largest(square(kNullReach) * lesser(most, noise) -
                    (mean * mean + 3 * variance)) > 0) {
          const Lanes unseen = after(most, noise);
          const Lanes odds = null_odds(mean, variance, unseen);
          term->probability /= 1 + odds;
          term->mean += mean * odds;
          null_mass_ += term->probability * odds;
          null_variance_ += term->probability * odds * unseen;
        }
        ++term;
      }
    }
  }

  void write(const Index* rows, Lanes& failed) {
    const Request& request = plan_.request;
    const double unit = plan_.unit;
    const Lanes sd =
        request.quantiles || request.columns[kSd] ? posterior_.sd() : Lanes{};
    const bool tails = request.wants(kFalseSignRate) || request.wants(kZero) ||
                       request.wants(kBetween);
    if (tails || request.quantiles) posterior_.prepare_tails(tails ? 0 : 1e-19);
    Marks<Lanes> marks{Lanes{}, Lanes{}, Lanes{}, x_};
    for (Index j = 0; j < kWidth && tails; ++j) {
      marks.lower[j] = request.lower.at(rows[j]) / unit;
      marks.upper[j] = request.upper.at(rows[j]) / unit;
    }
    Lanes moments[2]{posterior_.mean_from(Lanes{}) * unit, sd * unit};
    if (request.scale) take_back(moments);
    for (Index k = 0; k < kSummaries; ++k) {
      double* column = request.columns[k];
      if (!column) continue;
      const Lanes value = k <= kSd ? moments[k]
                                   : summary_of(static_cast<Summary>(k),
                                                request, posterior_, marks);
      for (Index j = 0; j < kWidth; ++j) column[rows[j]] = value[j];
    }
    if (request.quantiles) write_quantiles(rows, sd, failed);
  }

  // Turns the mean and the sd into those on the user's scale.
  void take_back(Lanes* moments) const {
    UserMoments<Lanes> user(*plan_.request.scale, moments[0]);
    for (const auto* term = posterior_.begin; term != posterior_.end; ++term) {
      const Lanes probability = term->probability * posterior_.inverse;
      if (largest(probability) < 1e-12) continue;
      user.add(probability, (posterior_.anchor + term->mean) * plan_.unit,
               root(term->variance) * plan_.unit);
    }
    moments[0] = user.mean();
    moments[1] = user.sd();
  }

  void write_quantiles(const Index* rows, Lanes sd, Lanes& failed) {
    const std::vector<double>& probabilities = plan_.request.probabilities;
    const Tails<Lanes> at_zero = posterior_.tails(Lanes{});
    for (Index first = 0; first < probabilities.size(); first += 2) {
      const Index count = std::min<Index>(2, probabilities.size() - first);
      for (Index k = 0; k < count; ++k)
        searches_[k].start(posterior_, probabilities[first + k], at_zero, sd);
      for (int step = 0; step < 30; ++step) {
        const bool open[2]{!searches_[0].done(),
                           count > 1 && !searches_[1].done()};
        if (!open[0] && !open[1]) break;
        for (Index k = 0; k < 2; ++k)
          if (open[k]) searches_[k].measure(posterior_);
        for (Index k = 0; k < 2; ++k)
          if (open[k]) searches_[k].step();
      }
      for (Index k = 0; k < count; ++k) {
        const Lanes value = searches_[k].result();
        failed += magnitude(value) < kInf ? Lanes{} : all(1);
        double* column =
            plan_.request.quantiles + (first + k) * plan_.targets.rows.size;
        for (Index j = 0; j < kWidth; ++j)
          column[rows[j]] = value[j] * plan_.unit;
      }
    }
  }

  QuantileSearch searches_[2]{};
  LanePosterior posterior_{};
  Lanes x_{}, offset_{}, noise_{}, df_{};
  Lanes total_{}, moment_{}, null_mass_{}, null_variance_{};
  const BatchPlan& plan_;
  double log_unit_ = std::log(plan_.unit);
  std::array<Features, kWidth> features_;
  std::vector<Placement> scalar_;
  std::vector<LanePlacement> placements_;
  std::vector<LanePosterior::Term> terms_;
  Index size_ = 0;
  Index used_ = 0;
};

void run_batch(const BatchPlan& plan, std::vector<Index>& rows,
               double& log_likelihood) {
  Batch batch(plan);
  Index left = 0;
  for (Index first = 0; first < rows.size(); first += kWidth) {
    const Index count = std::min(kWidth, rows.size() - first);
    std::array<Index, kWidth> some{};
    for (Index j = 0; j < kWidth; ++j)
      some[j] = rows[first + std::min(j, count - 1)];
    Lanes log_density{};
    const Lanes failed = batch.run(some.data(), log_density);
    for (Index j = 0; j < count; ++j) {
      if (failed[j] > 0) {
        rows[left++] = some[j];
      } else {
        log_likelihood += plan.targets.rows.weight_at(some[j]) * log_density[j];
      }
    }
  }
  rows.resize(left);
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
