// A working model is a small prior, of one or two normal parts and perhaps a
// spike at zero, whose parameters are linear in functions of s and in the
// covariates. It finds how the prior changes; the shape is then fitted freely
// (shape_refit.h).
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_WORKING_MODEL_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_WORKING_MODEL_H

#include <array>
#include <vector>

#include "prior/regression/sampled_rows.h"

namespace ebkernel {

// A part's mean is location + scale * its own mean, and its sd is scale times
// its own sd. The shares are log odds against the first part.
enum Predictor {
  kLocation,
  kLogScale,
  kSpikeShare,
  kSecondShare,
  kFirstMean,
  kFirstSd,
  kSecondMean,
  kSecondSd,
  kPredictors
};
// The predictors that may change from row to row come first.
constexpr Index kVaryingPredictors = 4;

enum class Basis { kOne, kSmooth, kStep, kColumn };

struct Term {
  Predictor predictor;
  Basis basis;
  Index index;  // of the degree, the cut or the column
  double value;

  bool of_s() const { return basis == Basis::kSmooth || basis == Basis::kStep; }
};

// A normal effect for each level of a factor.
struct RandomTerm {
  Predictor predictor;
  Index factor;
  std::vector<double> effects;    // with one more, of zero, for no level
  std::vector<double> variances;  // of each effect, given the data
  double variance = 0;            // between the levels
  double cost = 0;        // in log likelihood, by Laplace's approximation
  double parameters = 0;  // the effective number
};

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct WorkingModel {
  double feature(const Term& term, const SampledRows& sample, Index i) const {
    switch (term.basis) {
      case Basis::kOne:
        return 1;
      case Basis::kSmooth:
        return sample.smooth(i, term.index);
      case Basis::kStep:
        return sample.log_s[i] > cuts[term.index] ? 0.5 : -0.5;
      default:
        return sample.columns[term.index][i];
    }
  }

  bool uses(Index predictor) const;
  bool varies(Index predictor) const;
  bool located() const;  // whether the location is free
  Term* constant(Predictor predictor);

  // The penalty for the dependence, in log likelihood, and its parameters.
  double dependence_cost() const;
  double dependence_parameters() const;
  double score() const;

  bool spike = false;
  bool second = false;
  double origin = 0;  // the location, before its terms
  std::vector<Term> terms;
  std::vector<RandomTerm> random;
  std::vector<double> cuts;  // in log s
  double log_likelihood = -kInf;
  arma::mat information;     // about the terms
  bool on_all_rows = false;  // whether that is from more rows than the sample
};

}  // namespace ebkernel

#endif
