#include "oracle/strong_oracle.h"

#include <utility>
#include <vector>

#include "base/arma.h"

namespace ebkernel {

BestThreshold best_threshold(const double* x, const double* mu, Index size,
                             Context& context) {
  using Pair = std::pair<double, double>;
  std::vector<Pair> rows(size);
  for (Index i = 0; i < size; ++i) rows[i] = {x[i], mu[i]};
  context.sort(rows.begin(), rows.end(), [](const Pair& a, const Pair& b) {
    return std::fabs(a.first) < std::fabs(b.first);
  });
  // Each side is summed on its own: a running difference would lose the small
  // errors beside one large mean.
  arma::vec kept(size + 1, arma::fill::zeros);
  for (Index i = size; i-- > 0;) {
    kept[i] = kept[i + 1] + square(rows[i].first - rows[i].second);
  }
  BestThreshold best{0, kept[0]};
  double zeroed = 0;
  for (Index i = 0; i < size; ++i) {
    zeroed += square(rows[i].second);
    const double magnitude = std::fabs(rows[i].first);
    if (i + 1 < size && std::fabs(rows[i + 1].first) == magnitude) continue;
    if (zeroed + kept[i + 1] < best.loss)
      best = {magnitude, zeroed + kept[i + 1]};
  }
  return best;
}

}  // namespace ebkernel
