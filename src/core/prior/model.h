// The one family of priors that is fitted (fitting.md). A prior is a mixture
// of normal components. Component k has the mean location + scale * m[k], the
// sd scale * sd[k], and a weight in proportion to exp(odds[k]). Each of those
// is a *predictor*: a fixed value, plus terms that are linear in functions of s
// and in the covariates. Everything is in units of a typical s.
#pragma once

#include <vector>

#include "base/arma.h"
#include "bayes/component.h"
#include "numerics/model_shares.h"

namespace ebkernel {

// The penalty for a parameter, in log likelihood. It lies between Akaike's 1
// and the 3 or more of Schwarz, and gave the least regret in bench/accuracy.R.
constexpr double kPerParameter = 1.5;

// The numbers of the predictors: two that the components share, and then three
// for each component.
constexpr Index kLocation = 0, kLogScale = 1;
constexpr Index odds_of(Index component) { return 2 + 3 * component; }
constexpr Index mean_of(Index component) { return 3 + 3 * component; }
constexpr Index sd_of(Index component) { return 4 + 3 * component; }

constexpr Index component_of(Index predictor) { return (predictor - 2) / 3; }
constexpr bool is_odds(Index predictor) { return predictor % 3 == 2; }
constexpr bool is_log(Index predictor) {
  return predictor == kLogScale || is_odds(predictor);
}

// What a term's value multiplies: 1, a polynomial in log s, a step in log s, or
// a column of the covariates.
enum class Basis { kOne, kSmooth, kStep, kColumn };

struct Term {
  Index predictor;
  Basis basis;
  Index index = 0;  // of the degree or the column
  double value = 0;
  double cut = 0;  // of a step, in log s

  bool varies() const { return basis != Basis::kOne; }
  bool of_s() const { return basis == Basis::kSmooth || basis == Basis::kStep; }
};

// A normal effect for each level of a factor.
struct RandomTerm {
  Index predictor, factor;
  std::vector<double> effects;      // with one more, of zero, for no level
  std::vector<double> variances{};  // of each effect, given the data
  double variance = 0;              // between the levels
  double cost = 0;                  // in log likelihood, by Laplace's method
  double parameters = 0;            // the effective number
};

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Model {
  static constexpr Index kNone = ~Index{0};

  // Flags for what is fitted of a component.
  enum Freedom {
    kHeld = 0,
    kFreeWeight = 1,
    kFreeMean = 2,
    kFreeSd = 4,
    kAll = 7
  };

  // The first component's weight is never fitted.
  void add_component(const Component& component, int freedom);
  // An atom at `zero` that neither moves nor stretches.
  void add_spike(double zero, double weight);
  // Keeps the terms in order of predictor.
  void add_term(const Term& term);

  Index size() const { return fixed.size() / 3; }  // the number of components
  bool has_spike() const { return spike != kNone; }

  // The number of such a term, or kNone.
  Index find(Index predictor, Basis basis = Basis::kOne, Index index = 0) const;
  bool is_free(Index predictor) const { return find(predictor) != kNone; }
  bool varies(Index predictor) const;

  // The predictor's value without its varying terms.
  double constant(Index predictor) const;
  double& constant(Index predictor);

  // The inverse of the information, over the terms that it determines.
  arma::mat covariance() const;

  // The places of the steps in log s.
  std::vector<double> cuts() const;

  // The prior where no term varies, with weights that sum to `count`.
  Components components(double count) const;

  // The effective number of the parameters that make the prior vary, and the
  // penalty for those, in log likelihood.
  double varying_parameters() const;
  double varying_penalty() const;

  // The penalty for all the parameters, and the log likelihood less that.
  double penalty() const;
  double score() const { return log_likelihood - penalty(); }

  std::vector<double> fixed{0, 0};  // for each predictor
  std::vector<Term> terms;
  std::vector<RandomTerm> random;
  Index spike = kNone;

  // Each component but the spike is kept near a mean^2 + sd^2 of at least this.
  double least_square = 0;
  // The precision of a weak normal prior on the means and the sds.
  double ridge = 0;
  // Correlated rows gain this many times as much by chance as independent ones,
  // so every term that was chosen from the data pays that much more.
  double design_effect = 1;

  double log_likelihood = -kInf;  // without the constant in the normal density
  arma::mat information;          // about the terms
  bool on_all_rows = false;  // whether that is from more rows than the sample
};

}  // namespace ebkernel
