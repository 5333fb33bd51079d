#include "sketch/condense.h"

#include <map>
#include <utility>

#include "base/arma.h"
#include "numerics/gauss_rule.h"

namespace ebkernel {
namespace {

// Of the moments that are kept: see docs/accuracy.md.
constexpr Index kDegree = 4;
constexpr Index kFeatures = (kDegree + 1) * (kDegree + 2) / 2;
// Points in one tableau, which then fits in the fastest cache.
constexpr Index kRecombined = 128;

arma::vec to_unit_range(const arma::vec& values) {
  const double range = values.max() - values.min();
  return (values - values.min()) * (range > 0 ? 2 / range : 0.0) - 1;
}

// One column for each point: the monomials in its x and log s.
arma::mat features_of(const Points& cell) {
  arma::vec x(cell.size());
  arma::vec log_s(cell.size());
  for (Index i = 0; i < cell.size(); ++i) {
    x[i] = cell[i].minus(cell[0]) / cell[0].s;
    log_s[i] = std::log(cell[i].s / cell[0].s);
  }

  x = to_unit_range(x);
  log_s = to_unit_range(log_s);
  arma::mat features(kFeatures, cell.size());
  for (Index i = 0; i < cell.size(); ++i) {
    double* out = features.colptr(i);
    double s_power = 1;
    for (Index degree = 0; degree <= kDegree; ++degree) {
      double monomial = s_power;
      for (Index k = degree; k <= kDegree; ++k, monomial *= x[i]) {
        *out++ = monomial;
      }
      s_power *= log_s[i];
    }
  }
  return features;
}

// Makes `column` the unit vector of `row`, changing columns from `first` on.
void pivot(arma::mat& tableau, Index row, Index column, Index first) {
  const arma::vec::fixed<kFeatures> pivot_column(tableau.colptr(column));
  for (Index j = first; j < tableau.n_cols; ++j) {
    double* entries = tableau.colptr(j);
    const double factor = entries[row] / pivot_column[row];
    for (Index i = 0; i < kFeatures; ++i) {
      entries[i] -= factor * pivot_column[i];
    }
    entries[row] = factor;
  }
}

// Caratheodory's theorem as a simplex tableau: each point in turn hands its
// weight to a basis of points with the same moments, or replaces the first of
// them whose weight would turn negative.
Points recombine(Points cell) {
  if (cell.size() <= kFeatures) return cell;

  arma::mat tableau = features_of(cell);
  const Index none = cell.size();
  std::vector<Index> basis(kFeatures, none);
  for (Index j = 0; j < cell.size(); ++j) {
    const double* column = tableau.colptr(j);
    Index row = kFeatures;
    double largest = 1e-8;
    for (Index i = 0; i < kFeatures; ++i) {
      if (basis[i] == none && std::fabs(column[i]) > largest) {
        largest = std::fabs(column[i]);
        row = i;
      }
    }

    if (row == kFeatures) {
      double moved = cell[j].weight;
      for (Index i = 0; i < kFeatures; ++i) {
        if (basis[i] != none && column[i] < -1e-12 &&
            cell[basis[i]].weight + moved * column[i] < 0) {
          moved = -cell[basis[i]].weight / column[i];
          row = i;
        }
      }
      for (Index i = 0; i < kFeatures; ++i) {
        if (basis[i] == none) continue;
        double& weight = cell[basis[i]].weight;
        weight = i == row ? 0.0 : std::max(weight + moved * column[i], 0.0);
      }
      cell[j].weight -= moved;
    }
    if (row < kFeatures) {
      pivot(tableau, row, j, j);
      basis[row] = j;
    }
  }

  drop_weightless(cell);
  return cell;
}

// Batches take every k-th point, so that each spans the whole cell and its
// tableau is well conditioned.
Points condense_cell(Points cell) {
  while (cell.size() > kRecombined) {
    const Index batches = (cell.size() + kRecombined - 1) / kRecombined;
    Points kept;
    for (Index b = 0; b < batches; ++b) {
      Points batch;
      for (Index i = b; i < cell.size(); i += batches) batch.push_back(cell[i]);
      batch = condense_cell(std::move(batch));
      kept.insert(kept.end(), batch.begin(), batch.end());
    }
    cell = std::move(kept);
  }

  // So does a scrambled order, for the points that form the first basis.
  for (Index i = 1; i < cell.size(); ++i) {
    std::swap(cell[i], cell[(i * 0x9E3779B97F4A7C15ULL >> 40) % (i + 1)]);
  }
  return recombine(std::move(cell));
}

}  // namespace

std::vector<Points> bands_of(const Points& points) {
  const double log_least = std::log2(least_s(points));
  std::map<int, Points> by_band;
  for (const Point& point : points) {
    // The 0.01 keeps round ratios such as 2 away from the edges.
    const double band = 2 * (std::log2(point.s) - log_least) + 0.01;
    by_band[static_cast<int>(band)].push_back(point);
  }

  std::vector<Points> bands;
  bands.reserve(by_band.size());
  for (auto& band : by_band) bands.push_back(std::move(band.second));
  return bands;
}

Points condense(const Points& points, double width, Context& context) {
  Points out;
  std::vector<Points> cells;
  for (const Points& band : bands_of(points)) {
    const double s = band[0].s;
    if (std::all_of(band.begin(), band.end(),
                    [s](const Point& point) { return point.s == s; })) {
      const Points thin = thin_points(band, s, 6);
      out.insert(out.end(), thin.begin(), thin.end());
      continue;
    }

    for (const Point& point : band) {
      if (&point == band.data() || point.minus(cells.back()[0]) > width * s) {
        cells.emplace_back();
      }
      cells.back().push_back(point);
    }
  }

  context.for_each(cells.size(), [&](Index k) {
    cells[k] = condense_cell(std::move(cells[k]));
  });

  for (const Points& cell : cells) {
    out.insert(out.end(), cell.begin(), cell.end());
  }
  context.sort(out.begin(), out.end(), by_position);
  return out;
}

}  // namespace ebkernel
