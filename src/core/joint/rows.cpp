#include "joint/rows.h"

namespace ebkernel::joint {
namespace {

constexpr Index kWidestLanes = 4;
constexpr Index kRowsInTask = 256;

// In a condition's unit. A cell beyond these limits is as good as exact, or as
// good as missing, and the limits keep the factorisations accurate.
constexpr double kLeastRelativeS = 1e-8;
constexpr double kMostRelativeS = 1e12;

// A cell moves its row's log error by at most this, so that an exact cell
// cannot shrink the prior of the others to nothing.
constexpr double kMostLogError = 4;

// A row's sum of squared z-scores, or -1 if it has no observed cell.
double strength_of(const Matrices& data, Index i) {
  double sum = -1;
  for (Index j = 0; j < data.units.n_elem; ++j) {
    if (!data.is_observed(i, j)) continue;

    const double s = std::max(data.s_at(i, j), kLeastRelativeS * data.units[j]);
    sum = std::max(sum, 0.0) + square(data.x_at(i, j) / s);
  }
  return sum;
}

// Orders rows of equal strength by their contents.
bool comes_first(const Matrices& data, Index a, Index b) {
  const auto contents = [&](Index i, Index j) {
    if (!data.is_observed(i, j)) return std::make_pair(kInf, kInf);
    return std::make_pair(data.s_at(i, j), data.x_at(i, j));
  };

  for (Index j = 0; j < data.units.n_elem; ++j) {
    if (contents(a, j) != contents(b, j)) {
      return contents(a, j) < contents(b, j);
    }
  }
  return false;
}

std::vector<Index> sampled_positions(const Matrices& data, Index most,
                                     Context& context) {
  using Ranked = std::pair<double, Index>;
  std::vector<Ranked> ranked;
  ranked.reserve(data.rows);
  for (Index i = 0; i < data.rows; ++i) {
    const double strength = strength_of(data, i);
    if (strength >= 0) ranked.emplace_back(strength, i);
  }

  context.sort(ranked.begin(), ranked.end(), [&](Ranked a, Ranked b) {
    if (a.first != b.first) return a.first > b.first;
    return comes_first(data, a.second, b.second);
  });

  std::vector<Index> positions(std::min(most, ranked.size()));
  for (Index k = 0; k < positions.size(); ++k) {
    const Index middle = (2 * k + 1) * ranked.size() / (2 * positions.size());
    positions[k] = ranked[middle].second;
  }
  return positions;
}

}  // namespace

RowBlock::RowBlock(const Matrices& data, const std::vector<Index>& positions)
    : count(positions.size()) {
  const Index padded = (count + kWidestLanes - 1) / kWidestLanes * kWidestLanes;
  x.zeros(padded, data.units.n_elem);
  s.zeros(padded, data.units.n_elem);
  log_error.zeros(padded);
  weight.zeros(padded);

  for (Index row = 0; row < count; ++row) {
    const Index i = positions[row];
    double observed = 0;
    for (Index j = 0; j < x.n_cols; ++j) {
      if (!data.is_observed(i, j)) continue;

      x.at(row, j) = data.x_at(i, j) / data.units[j];
      s.at(row, j) = std::clamp(data.s_at(i, j) / data.units[j],
                                kLeastRelativeS, kMostRelativeS);
      log_error[row] += limit_size(std::log(s.at(row, j)), kMostLogError);
      observed += 1;
    }

    if (observed > 0) {
      log_error[row] /= observed;
      weight[row] = 1;
    }
  }
}

Sample::Sample(const Matrices& data, Index most, Context& context)
    : positions(sampled_positions(data, most, context)),
      whole(data, positions) {
  for (Index begin = 0; begin < size(); begin += kRowsInTask) {
    const Index* first = &positions[begin];
    const Index count = std::min(kRowsInTask, size() - begin);
    blocks.emplace_back(data, std::vector<Index>(first, first + count));
  }
}

}  // namespace ebkernel::joint
