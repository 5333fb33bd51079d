#include "oracle/paper_oracle.h"

namespace ebkernel::paper {

// (4): the integral of u phi(u - y) G(du), over that of phi(u - y) G(du).
double bayes_rule(double y, double s, const arma::vec& atoms,
                  const arma::vec& masses) {
  // Dividing by the largest density prevents underflow, and cancels.
  const arma::vec exponent = -arma::square((atoms - y) / s) / 2;
  const arma::vec joint = masses % arma::exp(exponent - exponent.max());

  return arma::accu(atoms % joint) / arma::accu(joint);
}

// By (6), this is the Bayes rule for the empirical distribution of the means.
double oracle_rule(double y, double s, const arma::vec& means) {
  return bayes_rule(y, s, means, arma::ones(means.n_elem));
}

// The sum over i of E (rule(mu_i + s_i Z) - mu_i)^2, for a standard normal Z.
double oracle_risk(const arma::vec& means, const arma::vec& s) {
  // The trapezoid rule. The integrand is smooth and negligible at the ends.
  const arma::vec z = arma::linspace(-9, 9, 901);
  const arma::vec weight = arma::normpdf(z) * (z[1] - z[0]);

  double risk = 0;
  for (Index i = 0; i < means.n_elem; ++i) {
    for (Index k = 0; k < z.n_elem; ++k) {
      const double estimate = oracle_rule(means[i] + s[i] * z[k], s[i], means);
      risk += weight[k] * square(estimate - means[i]);
    }
  }
  return risk;
}

HardThreshold strong_oracle(const arma::vec& x, const arma::vec& means) {
  const arma::uvec order = arma::stable_sort_index(arma::abs(x));
  const arma::vec zero(1, arma::fill::zeros);

  // Threshold k sets the k smallest observations to zero.
  const arma::vec thresholds = arma::join_cols(zero, arma::abs(x(order)));

  // A row loses mu^2 if it is set to zero, and (x - mu)^2 if it is kept. Each
  // side has its own running sum, since a running difference would lose the
  // small errors beside one large mean.
  const arma::vec if_zeroed = arma::square(means(order));
  const arma::vec if_kept = arma::square(x(order) - means(order));
  const arma::vec kept_loss = arma::flipud(arma::cumsum(arma::flipud(if_kept)));
  const arma::vec losses = arma::join_cols(zero, arma::cumsum(if_zeroed)) +
                           arma::join_cols(kept_loss, zero);

  // No threshold can separate equal values.
  Index best = x.n_elem;
  for (Index k = x.n_elem; k-- > 0;) {
    const bool separates = thresholds[k] < thresholds[k + 1];
    if (separates && losses[k] <= losses[best]) best = k;
  }
  return {thresholds[best], losses[best]};
}

}  // namespace ebkernel::paper
