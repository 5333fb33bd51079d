// Builds the posteriors of kWidth rows, term by term. Each group of likelihoods
// has a subclass: additive_terms_lanes.h and smooth_terms_lanes.h.
#pragma once

#include "bayes/posterior_lanes.h"
#include "bayes/row_priors_lanes.h"
#include "measurement/scale_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class EBKERNEL_ALIGNED PosteriorTerms {
 protected:
  // These come first, so that the aligned members need no padding.
  const BatchPlan& plan_;
  const PreparedPrior& prepared_;
  const Observations& targets_;

 public:
  explicit PosteriorTerms(const BatchPlan& plan)
      : plan_(plan),
        prepared_(plan.prepared),
        targets_(plan.targets),
        posterior(plan.prepared.prior.nonnegative, plan.targets.baseline_sd,
                  plan.targets.likelihood.rules().hump_share),
        priors_(plan) {}
  PosteriorTerms(const PosteriorTerms&) = delete;
  PosteriorTerms& operator=(const PosteriorTerms&) = delete;
  virtual ~PosteriorTerms() = default;

  // Makes the posteriors of ordinary rows. The result is positive in each lane
  // whose row is not ordinary, and must be taken alone.
  virtual Lanes condition(const Index* rows) = 0;

  // Makes the posterior of any one row, in every lane. False if it is missing.
  virtual bool condition_alone(Index row) = 0;

  // The value against which signs are judged.
  virtual Lanes null_value() const = 0;

  // The posterior mean and sd, on the request's scale.
  Lanes mean() const {
    if (plan_.request.scale) return user_total_ * posterior.inverse;
    return posterior.value_at(posterior.mean);
  }

  Lanes sd() const {
    if (plan_.request.scale) return user_sd();
    return posterior.unit * posterior.sd();
  }

  // Adds a term of Bayes's formula. Widening keeps a term's mean on the scale
  // of the fit. So its mean on the user's scale is taken here, before that, and
  // the estimate is then Bayes's on the user's scale too.
  EBKERNEL_INLINE LanePosterior::Term& add(Lanes probability, Lanes centre,
                                           Lanes variance) {
    LanePosterior::Term& term = posterior.add(probability, centre, variance);
    if (plan_.request.scale && plan_.request.columns[kMean]) {
      user_total_ += probability * user_moments(term, baseline_, Lanes{}).first;
    }
    return term;
  }

  LanePosterior posterior;

 protected:
  void start(Lanes anchor, double unit) {
    posterior.start(anchor, unit);
    user_total_ = Lanes{};
  }

  Lanes baseline_{};
  RowPriors priors_;

 private:
  Moments user_moments(const LanePosterior::Term& term, Lanes baseline,
                       Lanes centre) const {
    return moments_back(*plan_.request.scale,
                        posterior.value_at(term.mean) + baseline,
                        posterior.unit * root(term.variance), centre);
  }

  Lanes user_sd() const {
    constexpr double kNegligible = 1e-12;
    const Scale& scale = *plan_.request.scale;
    const Lanes centre = back(scale, posterior.value_at(posterior.mean));

    Lanes first{}, second{};
    for (const LanePosterior::Term& term : posterior) {
      const Lanes probability = term.probability * posterior.inverse;
      if (largest(probability) < kNegligible) continue;

      const Moments own = user_moments(term, Lanes{}, centre);
      first += probability * own.first / scale.unit;
      second += probability * own.second;
    }
    return scale.unit * root(greater(second - first * first, Lanes{}));
  }

  Lanes user_total_{};
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
