// Bayes's formula as it is written: the definition of what Mixture computes
// with more speed and more care for rounding. tests/core compares the two.
#ifndef EBKERNEL_CORE_BAYES_PLAIN_FORMULA_H
#define EBKERNEL_CORE_BAYES_PLAIN_FORMULA_H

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

}  // namespace ebkernel

#endif
