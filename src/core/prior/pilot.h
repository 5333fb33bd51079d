// A pilot is a small prior, of one or two normal parts and perhaps a spike at
// zero, whose parameters are linear in functions of s and in the covariates. It
// finds how the prior changes; the shape is then fitted freely (variants.h).
#ifndef EBKERNEL_CORE_PRIOR_PILOT_H
#define EBKERNEL_CORE_PRIOR_PILOT_H

#include <array>
#include <vector>

#include "prior/cases.h"

namespace ebkernel {

// A part's mean is location + scale * its own mean, and its sd is scale times
// its own sd. The shares are log odds against the first part.
enum Channel {
  kLocation,
  kLogScale,
  kSpikeShare,
  kSecondShare,
  kFirstMean,
  kFirstSd,
  kSecondMean,
  kSecondSd,
  kChannels
};
// The channels that may change from row to row come first.
constexpr Index kVaryingChannels = 4;

enum class Basis { kOne, kSmooth, kStep, kColumn };

struct Term {
  Channel channel;
  Basis basis;
  Index index;  // of the degree, the cut or the column
  double value;

  bool of_s() const { return basis == Basis::kSmooth || basis == Basis::kStep; }
};

// A normal effect for each level of a factor.
struct RandomTerm {
  Channel channel;
  Index factor;
  std::vector<double> effects;    // with one more, of zero, for no level
  std::vector<double> variances;  // of each effect, given the data
  double variance = 0;            // between the levels
  double cost = 0;        // in log likelihood, by Laplace's approximation
  double parameters = 0;  // the effective number
};

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Pilot {
  double feature(const Term& term, const Cases& cases, Index i) const {
    switch (term.basis) {
      case Basis::kOne:
        return 1;
      case Basis::kSmooth:
        return cases.smooth(i, term.index);
      case Basis::kStep:
        return cases.log_s[i] > cuts[term.index] ? 0.5 : -0.5;
      default:
        return cases.columns[term.index][i];
    }
  }

  bool uses(Index channel) const;
  bool varies(Index channel) const;
  bool located() const;  // whether the location is free
  Term* constant(Channel channel);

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
  arma::mat information;  // about the terms
};

}  // namespace ebkernel

#endif
