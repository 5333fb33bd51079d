#include "oracle/strong_oracle.h"

#include "base/arma.h"

namespace ebkernel {

// The loss of threshold t is the sum of mu^2 over |x| <= t and of (x - mu)^2
// over the rest (Section 4), so only the values of |x| need to be tried.
BestThreshold best_threshold(const double* x_values, const double* mu_values,
                             Index size, Context& context) {
  const arma::vec x(x_values, size);
  const arma::vec mu(mu_values, size);
  arma::uvec order = arma::regspace<arma::uvec>(0, size - 1);
  context.sort(order.begin(), order.end(), [&](Index a, Index b) {
    return std::fabs(x[a]) < std::fabs(x[b]);
  });
  const arma::vec none{0.0};
  const arma::vec threshold = arma::join_cols(none, arma::abs(x(order)));
  // Each side is summed on its own: a running difference would lose the small
  // errors beside one large mean.
  const arma::vec zeroed = arma::cumsum(arma::square(mu(order)));
  const arma::vec kept = arma::reverse(
      arma::cumsum(arma::reverse(arma::square(x(order) - mu(order)))));
  arma::vec loss = arma::join_cols(none, zeroed) + arma::join_cols(kept, none);
  // No threshold parts equal values.
  loss(arma::find(arma::diff(threshold) == 0)).fill(kInf);
  const Index best = loss.index_min();
  return {threshold[best], loss[best]};
}

}  // namespace ebkernel
