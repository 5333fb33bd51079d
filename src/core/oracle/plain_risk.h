// The oracle's risk as it is written: the definition of what total_risk()
// computes by adaptive quadrature. tests/core compares the two.
#ifndef EBKERNEL_CORE_ORACLE_PLAIN_RISK_H
#define EBKERNEL_CORE_ORACLE_PLAIN_RISK_H

#include "bayes/plain_formula.h"

namespace ebkernel {

// The oracle (5) is the Bayes rule for the prior with an atom at each mean (6).
// Its risk is the sum of E (rule(mu_i + s Z) - mu_i)^2, by the trapezoid rule.
inline double plain_oracle_risk(const arma::vec& mu, double s) {
  Components prior;
  for (const double mean : mu) prior.push_back({mean, 0, 0, 1});
  const arma::vec z = arma::linspace(-9, 9, 901);
  const arma::vec weight = arma::normpdf(z) * (z[1] - z[0]);
  double risk = 0;
  for (const double mean : mu) {
    const arma::vec error = plain_posterior_mean(prior, mean + s * z, s) - mean;
    risk += arma::dot(weight, arma::square(error));
  }
  return risk;
}

}  // namespace ebkernel

#endif
