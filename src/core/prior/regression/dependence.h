// Learns how the prior changes with s and with the covariates, and averages
// that with the prior that does not change (fitting.md).
#pragma once

#include "bayes/prior.h"
#include "prior/regression/coefficients.h"

namespace ebkernel {

// Whether the prior may change with s. Under kSpreadOnly it may only widen with
// a row's error, which cannot make it follow the noise in x. So it is under
// kUnlessUnderdispersed, if s turns out to have taken up some of that noise.
enum class ByS { kNever, kSpreadOnly, kMay, kUnlessUnderdispersed };

// In log weight: the odds against any dependence on s, which nobody asked for,
// and how far below the best a candidate model is left out.
constexpr double kOddsAgainstS = 2.5;
constexpr double kNegligibleCandidate = 2.5;

struct DependentPrior {
  Prior prior;
  double parameters = 0;
  Components average{};  // over the rows; empty if the prior is plain
  std::vector<Coefficient> coefficients{};
  bool underdispersed = false;  // whether x turned out so
};

// The `points` stand for all the data, which have `used` usable rows.
DependentPrior fit_dependence(const Observations& data, double used,
                              const Points& points, const Assumptions& assumed,
                              ByS by_s, Context& context);

// Gives the plain prior of `all` the points any ExtraSpread that they show.
void add_extra_spread(const Points& all, const Likelihood& likelihood,
                      DependentPrior& fit, Context& context);

// The location alone, by a normal mixed model: one candidate, of a single atom.
// Any t errors are fitted at these degrees of freedom.
DependentPrior fit_regression(const Observations& data, double used, double df,
                              Context& context);

}  // namespace ebkernel
