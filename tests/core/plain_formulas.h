// Bayes's formula and the oracle's risk as they are written: the definitions of
// what Mixture and total_risk() compute with more speed and care for rounding.
#pragma once

#include "base/arma.h"
#include "bayes/component.h"

namespace ebkernel {

// The posterior mean (4) of each x, under a normal mixture prior. One component
// is taken at a time, so memory is linear.
inline arma::vec plain_posterior_mean(const Components& prior,
                                      const arma::vec& x, double s) {
  arma::vec marginal(x.n_elem, arma::fill::zeros);  // (15)
  arma::vec moment(x.n_elem, arma::fill::zeros);
  for (const Component& part : prior) {
    const double variance = square(part.sd) + square(s);
    const arma::vec density =
        part.weight * arma::normpdf(x, part.mean, std::sqrt(variance));
    marginal += density;
    moment +=
        density % (part.mean + square(part.sd) / variance * (x - part.mean));
  }
  return moment / marginal;
}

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
