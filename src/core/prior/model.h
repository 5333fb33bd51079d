// The one family of priors that is fitted (methods.Rmd). A prior is a
// mixture of normal parts. Part k has the mean location + scale * m[k], the sd
// scale * sd[k], and a weight in proportion to exp(odds[k]). Each of those is a
// predictor: a fixed value, plus terms that are linear in functions of s and in
// the covariates. Everything is in units of a typical s.
#pragma once

#include <vector>

#include "base/arma.h"
#include "bayes/component.h"

namespace ebkernel {

// In log likelihood: between Akaike's 1 and the 3 or more of Schwarz, and the
// best of those for regret in bench/accuracy.R.
constexpr double kPerParameter = 1.5;

// The numbers of the predictors: two that the parts share, then three for each.
constexpr Index kLocation = 0, kLogScale = 1;
constexpr Index odds_of(Index part) { return 2 + 3 * part; }
constexpr Index mean_of(Index part) { return 3 + 3 * part; }
constexpr Index sd_of(Index part) { return 4 + 3 * part; }
constexpr bool is_odds(Index predictor) { return predictor % 3 == 2; }

enum class Basis { kOne, kSmooth, kStep, kColumn };

struct Term {
  Index predictor;
  Basis basis;
  Index index = 0;  // of the degree or the column
  double value = 0;
  double cut = 0;  // of a step, in log s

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
  enum Freedom { kHeld = 0, kWeight = 1, kPlace = 2, kSpread = 4, kAll = 7 };

  // `freedom` says what of it is fitted. The first part's weight never is.
  void add_part(const Component& part, int freedom);
  // A part at `zero` that neither moves nor stretches.
  void add_spike(double zero, double weight);
  // Keeps the terms in order of predictor.
  void add_term(const Term& term);

  Index parts() const { return fixed.size() / 3; }
  Index find(Index predictor, Basis basis = Basis::kOne, Index index = 0) const;
  bool is_free(Index predictor) const { return find(predictor) != kNone; }
  bool varies(Index predictor) const;
  // The predictor's value without its varying terms.
  double constant(Index predictor) const;
  double& constant(Index predictor);
  std::vector<double> cuts() const;
  // The parts where no term varies, with weights that sum to `count`.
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
  double least_square = 0;  // of the mean and sd of each part but the spike
  double ridge = 0;         // on places and sds; only counts have one
  double log_likelihood = -kInf;  // without the constant in the normal density
  arma::mat information;          // about the terms
  bool on_all_rows = false;  // whether that is from more rows than the sample
};

// The members' shares of an average, from their scores. A share falls to zero
// continuously at `negligible` below the best score, so no prior jumps.
std::vector<double> model_shares(std::vector<double> scores, double negligible);

}  // namespace ebkernel
