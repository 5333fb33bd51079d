// The oracles of Brown and Greenshtein (2009), as the paper states them.
// Numbers in parentheses are the paper's equations. The first three functions
// take quadratic time. They define what bayes/mixture.h and risk.h compute in
// linear time, and those are tested against them.
#pragma once

#include "base/arma.h"
#include "base/numeric.h"

namespace ebkernel::paper {

// The Bayes rule (4) at y, whose standard error is s, for the prior that has
// these masses at these atoms.
double bayes_rule(double y, double s, const arma::vec& atoms,
                  const arma::vec& masses);

// The oracle's rule (5) at y. It knows the means, but not their order.
double oracle_rule(double y, double s, const arma::vec& means);

// The oracle's expected total squared error (27), where mean i is observed with
// the standard error s[i].
double oracle_risk(const arma::vec& means, const arma::vec& s);

struct HardThreshold {
  double threshold;  // an observation is set to zero if |x| is at most this
  double loss;       // the total squared error
};

// The strong oracle of Section 4: the hard threshold with the least loss, for
// these observations of these means.
HardThreshold strong_oracle(const arma::vec& x, const arma::vec& means);

}  // namespace ebkernel::paper
