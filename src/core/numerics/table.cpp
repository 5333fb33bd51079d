#include "numerics/table.h"

#include "numerics/chebyshev.h"

namespace ebkernel {
namespace {

constexpr Index kTerms = Table::kTerms;

struct Chebyshev {
  Chebyshev() {
    const arma::vec degrees = arma::regspace(0, kTerms - 1);
    const arma::vec angles = chebyshev_angles(kTerms);
    nodes = arma::cos(angles) / 2;
    to_series = arma::cos(degrees * angles.t()) * (2.0 / kTerms);
    to_series.row(0) /= 2;
    to_powers.eye(kTerms, kTerms);
    to_powers(1, 1) = 2;
    for (Index k = 2; k < kTerms; ++k) {
      to_powers.col(k) =
          4 * arma::shift(to_powers.col(k - 1), 1) - to_powers.col(k - 2);
    }
  }

  // Replaces a cell's values by the coefficients of their polynomial. Returns
  // the size of the ends of its Chebyshev series, which bounds its error.
  double interpolate(arma::mat& cell) const {
    const auto end_of = [](const arma::mat& series) {
      return arma::accu(arma::abs(series.row(kTerms - 1)) +
                        arma::abs(series.row(kTerms - 2)) / 16);
    };

    // Measured from the first value, a constant comes out exactly.
    const double first = cell[0];
    cell = to_series * (cell - first);
    double error = 0;
    if (cell.n_cols > 1) {
      cell *= to_series.t();
      error = end_of(cell.t());
    }

    error += end_of(cell);
    cell = to_powers * cell;
    if (cell.n_cols > 1) cell *= to_powers.t();
    cell[0] += first;
    return cell.is_finite() ? error : missing_value();
  }

  arma::vec nodes;      // within [-1/2, 1/2]
  arma::mat to_series;  // from the values at the nodes
  arma::mat to_powers;  // of the position, from the series
};

// Cells that seem to hold more rows than they have `nodes`. Long inputs are
// judged by a subsample, jittered against periodic data.
std::vector<double> busy_centres(Index size,
                                 const std::function<double(Index)>& across,
                                 const Lattice& lattice, Index nodes) {
  const Index stride = std::clamp<Index>(size / 8192, 1, 128);
  CellIndex cells;
  std::vector<Index> hits;
  std::vector<double> centres;

  for (Index k = 0; k < size / stride; ++k) {
    const Cell cell =
        lattice.locate(across(k * stride + scrambled(k) % stride));
    if (!std::isfinite(cell.centre)) continue;

    const Index number = cells.insert(cell);
    hits.resize(cells.size());
    if (++hits[number] == nodes / stride + 1) centres.push_back(cell.centre);
  }
  return centres;
}

}  // namespace

Table::Table(Index size, const std::function<double(Index)>& across,
             const Lattice& lattice, const Function& function, Context& context)
    : lattice_(lattice),
      nodes_(function.has_up ? kTerms * kTerms : kTerms),
      stride_(nodes_ * function.outputs) {
  static const Chebyshev basis;
  std::vector<Node> nodes;

  for (const double centre : busy_centres(size, across, lattice, nodes_)) {
    for (Index k = 0; k < nodes_; ++k) {
      nodes.push_back({centre, basis.nodes[k % kTerms] * lattice.width(),
                       basis.nodes[k / kTerms]});
    }
  }

  std::vector<double> values(nodes.size() * function.outputs);
  function.evaluate(nodes, values.data());
  for (Index first = 0; first < nodes.size(); first += nodes_) {
    if (first % kHeavyBlock == 0) context.poll();
    bool accurate = true;
    for (Index j = 0; j < function.outputs; ++j) {
      arma::mat cell(&values[j * nodes.size() + first], kTerms,
                     nodes_ / kTerms);
      const double tolerance =
          function.tolerance(nodes[first].centre, j, arma::abs(cell).min());
      accurate = basis.interpolate(cell) <= tolerance && accurate;
      coefficients_.insert(coefficients_.end(), cell.begin(), cell.end());
    }

    if (accurate) cells_.insert(lattice.locate(nodes[first].centre));
    coefficients_.resize(cells_.size() * stride_);
  }

  coefficients_.resize(coefficients_.size() + stride_);
  set_window();
}

const double* Table::terms_of(const Cell& cell) const {
  const Index number = cells_.find(cell);
  if (number == CellIndex::kAbsent) return nullptr;
  return &coefficients_[number * stride_];
}

void Table::set_window() {
  std::vector<double> centres{0};
  for (Index k = 0; k < cells_.size(); ++k) centres.push_back(cells_.centre(k));
  first_cell_ = lattice_.window_around(quantile_of(centres, 0.5), kWindowCells);

  window_.assign(kWindowCells + 1, nullptr);
  for (Index k = 0; k < cells_.size(); ++k) {
    const double place = cells_.centre(k) / lattice_.width() - first_cell_;
    if (place >= 0 && place < kWindowCells) {
      window_[static_cast<Index>(place)] = &coefficients_[k * stride_];
    }
  }
}

void Table::find(const double* across, Index begin, Index end, Found& found,
                 std::vector<Index>& absent) const {
  const Index size = std::min(end - begin, kLocatedRows);
  found.size = size;
  lattice_.locate_in_window(across, size, first_cell_, kWindowCells,
                            found.position.data(), found.cell.data());

  const double* const* window = window_.data();
  for (Index k = 0; k < size; ++k) {
    found.terms[k] = window[found.cell[k]];
    if (found.terms[k]) continue;

    const Cell cell = lattice_.locate(across[k]);
    found.position[k] = cell.position;
    found.terms[k] = terms_of(cell);
    if (found.terms[k]) continue;

    found.terms[k] = &coefficients_[cells_.size() * stride_];
    absent.push_back(begin + k);
  }
}

// The even and the odd powers across are summed side by side.
void Table::evaluate(const Found& found, Index output, double* values) const {
  const Index nodes = nodes_;
  for (Index k = 0; k < found.size; ++k) {
    const double t = found.position[k], t2 = t * t, t4 = t2 * t2;
    const auto line = [&](Index first) {
      const double* c = found.terms[k] + output * nodes + first;
      return (pair_at(c) + t2 * pair_at(c + 2)) +
             t4 * (pair_at(c + 4) + t2 * pair_at(c + 6));
    };

    Pair sum = line(nodes - kTerms);
    if (nodes > kTerms) {
      EBKERNEL_UNROLL
      for (Index j = 2; j <= kTerms; ++j) {
        sum = sum * found.up[k] + line((kTerms - j) * kTerms);
      }
    }
    values[k] = sum[0] + t * sum[1];
  }
}

}  // namespace ebkernel
