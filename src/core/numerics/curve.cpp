#include "numerics/curve.h"

#include <numeric>

namespace ebkernel {

void make_isotonic(const double* weights, Index size, double* values) {
  struct Pool {
    double value;
    double weight;
    Index end;
  };

  std::vector<Pool> pools;
  for (Index i = 0; i < size; ++i) {
    Pool pool{values[i], weights[i], i + 1};
    while (!pools.empty() && pools.back().value > pool.value) {
      const Pool& before = pools.back();
      pool.weight += before.weight;
      pool.value += (before.value / 2 - pool.value / 2) *
                    (before.weight / pool.weight) * 2;
      pools.pop_back();
    }
    pools.push_back(pool);
  }

  Index i = 0;
  for (const Pool& pool : pools) {
    for (; i < pool.end; ++i) values[i] = pool.value;
  }
}

Curve::Curve(const double* knots, const double* values, const double* weights,
             Index size)
    : knots_(knots, knots + size) {
  knots_.push_back(kInf);
  segments_.push_back({knots[0], values[0], 1, -kLargest, values[0]});
  for (Index k = 1; k < size; ++k) {
    const Index near =
        std::fabs(knots[k]) < std::fabs(knots[k - 1]) ? k : k - 1;
    const double slope =
        (values[k] / 2 - values[k - 1] / 2) / (knots[k] / 2 - knots[k - 1] / 2);
    segments_.push_back({knots[near], values[near],
                         std::isfinite(slope) ? slope : 0.0,
                         std::min(values[k - 1], values[k]),
                         std::max(values[k - 1], values[k])});
  }

  segments_.push_back(
      {knots[size - 1], values[size - 1], 1, values[size - 1], kLargest});

  // Equal cells cover all but the outer hundredth of the weight on each side.
  std::vector<double> below(size);
  std::partial_sum(weights, weights + size, below.begin());
  const auto quantile = [&](double p) {
    return knots[std::lower_bound(below.begin(), below.end(),
                                  p * below.back()) -
                 below.begin()];
  };

  const Index cells = 2 * size + 2;
  origin_ = quantile(0.01);
  last_cell_ = static_cast<double>(cells - 1);
  cells_per_unit_ = std::min(last_cell_ / (quantile(0.99) - origin_), kLargest);
  knots_before_.assign(cells + 1, 0);
  for (Index k = 0; k < size; ++k) ++knots_before_[cell_of(knots[k]) + 1];
  std::partial_sum(knots_before_.begin(), knots_before_.end(),
                   knots_before_.begin());
}

}  // namespace ebkernel
