// The independent component, for a few rows side by side.
//
// With uncorrelated errors, each condition is a normal means problem of its
// own. Correlated errors tie the conditions together, and an exact answer would
// sum over every combination of their mixture components. Expectation
// propagation (Minka, 2001) avoids that. It keeps a normal stand-in for each
// condition's prior, called its site. The other conditions' sites then predict
// part of a cell's error, which leaves one normal observation of its mean,
// called its cavity. Each site is chosen so that, given the cavity, it has the
// same posterior mean and variance as the true prior.
#pragma once

#include "joint/normal_lanes.h"

namespace ebkernel::joint {
inline namespace EBKERNEL_LANES {

class EBKERNEL_ALIGNED IndependentLanes {
 public:
  IndependentLanes(const Independent& prior, Index conditions)
      : site_means(conditions),
        site_variances(conditions),
        cavity_means(conditions),
        cavity_variances(conditions),
        precision(conditions),
        score(conditions),
        prior_(prior),
        terms_(prior.sds.n_elem + 1),
        probabilities_(terms_ * conditions),
        precisions_(terms_ * conditions),
        excess_(conditions),
        normal_(conditions),
        work_(conditions) {}

  // Takes the errors as uncorrelated. The `precision` and `score` are not set.
  void condition_separately(LaneRows& rows) {
    log_density = Lanes{};
    for (Index j = 0; j < rows.size; ++j) {
      cavity_means[j] = rows.x[j];
      cavity_variances[j] =
          rows.if_observed(j, rows.errors[j][j], kVarianceOfMissing);
      log_density += rows.if_observed(j, weigh_terms(rows, j), 0);
    }
  }

  // Sets the sites from the present cavities.
  void start_sites(LaneRows& rows) {
    for (Index j = 0; j < rows.size; ++j) {
      site_means[j] = site_variances[j] = Lanes{};
      move_site(j, 1);
    }
  }

  // One round of expectation propagation from the present sites.
  void propagate(LaneRows& rows) {
    normal_.set_prior(rows, site_means, site_variances);
    normal_.invert(precision, score, work_);
    log_density = normal_.log_density();

    for (Index j = 0; j < rows.size; ++j) {
      // The mean and variance of x_j given the other cells hold the site, which
      // is taken out.
      const Lanes variance = 1 / rows.if_observed(j, precision[j][j], 1);
      const Lanes cavity = greater(variance - site_variances[j],
                                   kLeastCavity * rows.errors[j][j]);
      cavity_means[j] = site_means[j] + score[j] * variance;
      cavity_variances[j] = rows.if_observed(j, cavity, kVarianceOfMissing);

      // The cavity's density under the true prior replaces that under the site.
      const Lanes under_site =
          -0.5 * (logarithm(variance) + score[j] * score[j] * variance);
      log_density += rows.if_observed(j, weigh_terms(rows, j) - under_site, 0);
      move_site(j, kDamping);
    }
  }

  // After propagate(), lowers the `precision` by the posterior variance that
  // the sites could not give. Without this, the errors' correlation is
  // overestimated by a quarter.
  void allow_for_wide_posteriors(LaneRows& rows) {
    for (Index j = 0; j < rows.size; ++j) {
      const Lanes per_precision = 1 / rows.if_observed(j, precision[j][j], 1);
      for (Index l = 0; l < rows.size; ++l) {
        work_[j][l] =
            per_precision * (l < j ? precision[j][l] : precision[l][j]);
      }
    }

    for (Index j = 0; j < rows.size; ++j) {
      if (!(largest(excess_[j]) > 0)) continue;

      for (Index i = 0; i < rows.size; ++i) {
        const Lanes scaled = excess_[j] * work_[j][i];
        for (Index l = 0; l <= i; ++l) precision[i][l] -= scaled * work_[j][l];
      }
    }
  }

  // For term t of condition j's prior: its posterior probability, and the
  // precision of the cavity's mean under it.
  EBKERNEL_INLINE Lanes& probability(Index j, Index t) {
    return probabilities_[j * terms_ + t];
  }
  EBKERNEL_INLINE Lanes& term_precision(Index j, Index t) {
    return precisions_[j * terms_ + t];
  }

  Lanes log_density{};
  LaneVector site_means, site_variances, cavity_means, cavity_variances;

  // As NormalLanes::invert() gives them, under the sites.
  LaneMatrix precision;
  LaneVector score;

 private:
  // So large that a missing cell's posterior is its prior.
  static constexpr double kVarianceOfMissing = 1e50;
  // As a share of the error's variance. It guards against rounding alone.
  static constexpr double kLeastCavity = 1e-6;
  // All the sites move at once, and full steps can then oscillate.
  static constexpr double kDamping = 0.8;
  // A posterior with two modes may be wider than its cavity, and no normal
  // prior has that effect. A site's variance is at most 99 times the cavity's.
  static constexpr double kMostRetained = 0.99;

  // Bayes's formula for condition j, given its cavity. Returns the log density.
  EBKERNEL_INLINE Lanes weigh_terms(LaneRows& rows, Index j) {
    term_precision(j, 0) = 1 / cavity_variances[j];
    for (Index t = 1; t < terms_; ++t) {
      const Lanes variance = rows.spread * square(prior_.sds[t - 1]);
      term_precision(j, t) = 1 / (cavity_variances[j] + variance);
    }

    // The largest exponent is that of the point mass or of the widest term.
    const Lanes off_centre = cavity_means[j] - prior_.centres[j];
    const Lanes at_centre = -0.5 * off_centre * off_centre;
    const Lanes at_zero = -0.5 * cavity_means[j] * cavity_means[j];
    const Lanes shift = greater(at_zero * term_precision(j, 0),
                                at_centre * term_precision(j, terms_ - 1));

    Lanes total{};
    for (Index t = 0; t < terms_; ++t) {
      const Lanes exponent =
          (t == 0 ? at_zero : at_centre) * term_precision(j, t);
      probability(j, t) = prior_.shares.at(t, j) * root(term_precision(j, t)) *
                          exponential(lesser(exponent - shift, Lanes{}));
      total += probability(j, t);
    }

    const Lanes reciprocal = 1 / total;
    for (Index t = 0; t < terms_; ++t) probability(j, t) *= reciprocal;
    return logarithm(total) + shift;
  }

  // Moves condition j's site this `step` of the way to the one that matches its
  // posterior. The work is in shifts from the cavity's mean, and in the share
  // of the cavity's variance that the posterior retains.
  EBKERNEL_INLINE void move_site(Index j, double step) {
    const Lanes cavity = cavity_variances[j];
    Lanes shift{}, squared_shift{}, retained{};
    for (Index t = 0; t < terms_; ++t) {
      const double centre = t == 0 ? 0 : prior_.centres[j];
      const Lanes shrinkage = cavity * term_precision(j, t);
      const Lanes own_shift = shrinkage * (centre - cavity_means[j]);
      shift += probability(j, t) * own_shift;
      squared_shift += probability(j, t) * own_shift * own_shift;
      retained += probability(j, t) * (1 - shrinkage);
    }
    retained += (squared_shift - shift * shift) / cavity;
    excess_[j] = greater(retained - kMostRetained, Lanes{}) / cavity;

    const Lanes old_shrinkage = cavity / (cavity + site_variances[j]);
    const Lanes old_shift = old_shrinkage * (site_means[j] - cavity_means[j]);
    shift = step * shift + (1 - step) * old_shift;
    retained = step * retained + (1 - step) * (1 - old_shrinkage);
    retained = lesser(greater(retained, Lanes{}), all(kMostRetained));

    // A missing cell's site has no effect, and is kept small.
    const auto is_observed = cavity < kVarianceOfMissing;
    const Lanes per_shrinkage = is_observed ? 1 / (1 - retained) : Lanes{};
    site_means[j] = cavity_means[j] + shift * per_shrinkage;
    site_variances[j] = cavity * retained * per_shrinkage;
  }

  const Independent& prior_;
  Index terms_;
  LaneVector probabilities_, precisions_;
  LaneVector excess_;  // the variance that no site can give, over cavity^2
  NormalLanes normal_;
  LaneMatrix work_;
};

}  // namespace EBKERNEL_LANES
}  // namespace ebkernel::joint
