#include "numerics/table.h"

#include "base/arma.h"

namespace ebkernel {
namespace {

constexpr Index kTerms = Table::kTerms;
using Square = arma::mat::fixed<kTerms, kTerms>;
using Coefficients = arma::vec::fixed<kTerms>;

struct Chebyshev {
  Chebyshev() {
    to_powers.zeros();
    to_powers(0, 0) = 1;
    to_powers(1, 1) = 2;
    for (Index k = 0; k < kTerms; ++k) {
      const double angle =
          arma::datum::pi * (static_cast<double>(k) + 0.5) / kTerms;
      node[k] = std::cos(angle) / 2;
      for (Index j = 0; j < kTerms; ++j) {
        to_series(j, k) = std::cos(static_cast<double>(j) * angle) *
                          (j == 0 ? 1.0 : 2.0) / kTerms;
        if (k < 2) continue;
        to_powers(j, k) =
            (j > 0 ? 4 * to_powers(j - 1, k - 1) : 0.0) - to_powers(j, k - 2);
      }
    }
  }

  Coefficients node;  // within [-1/2, 1/2]
  Square to_series;   // values at the nodes -> Chebyshev series
  Square to_powers;   // Chebyshev series -> powers of the position
};

// Cells that seem to hold more rows than tabulating them costs evaluations.
// Long inputs are judged by a subsample, jittered against periodic data.
std::vector<double> busy_centres(const Rows& rows, const Lattice& lattice,
                                 Context& context) {
  const Index stride = std::clamp<Index>(rows.size / 8192, 1, 128);
  CellIndex cells;
  std::vector<Index> hits;
  std::vector<double> centres;
  const Index enough = (kTerms + stride) / stride;
  for (Index k = 0; k < rows.size / stride; ++k) {
    if (k % kLightBlock == 0) context.poll();
    const Index i = k * stride + (k * 0x9E3779B97F4A7C15ULL >> 40) % stride;
    if (!rows.used(i)) continue;
    const Cell cell = lattice.locate(rows.x[i]);
    const Index number = cells.insert(cell);
    hits.resize(cells.size());
    if (++hits[number] == enough) centres.push_back(cell.centre);
  }
  return centres;
}

// The products are written out: BLAS costs more than it saves at this size.
Coefficients times(const Square& matrix, const Coefficients& column) {
  Coefficients product(arma::fill::zeros);
  for (Index k = 0; k < kTerms; ++k) {
    for (Index j = 0; j < kTerms; ++j)
      product[j] += matrix.at(j, k) * column[k];
  }
  return product;
}

const Chebyshev& basis() {
  static const Chebyshev shared;
  return shared;
}

bool interpolate(const Coefficients& values, const Tolerance& tolerance,
                 double* out) {
  Coefficients powers;
  const double error = chebyshev_powers(values.memptr(), powers.memptr());
  for (Index k = 0; k < kTerms / 2; ++k) {
    out[2 * k] = powers[k];
    out[2 * k + 1] = powers[k + kTerms / 2];
  }
  return error < kInf &&
         error <=
             tolerance.absolute + tolerance.relative * arma::abs(values).min();
}

}  // namespace

double chebyshev_node(Index k) { return basis().node[k]; }

double chebyshev_powers(const double* values, double* powers) {
  // Measured from the first value, a constant comes out exactly.
  Coefficients series =
      times(basis().to_series, Coefficients(values) - values[0]);
  series[0] += values[0];
  const Coefficients result = times(basis().to_powers, series);
  std::copy(result.begin(), result.end(), powers);
  return result.is_finite() ? std::fabs(series[kTerms - 1]) +
                                  std::fabs(series[kTerms - 2]) / 16
                            : kInf;
}

Table::Table(const Rows& rows, const Lattice& lattice,
             const std::vector<Tolerance>& tolerances,
             const std::function<Function()>& make_function, Context& context)
    : lattice_(lattice), stride_(kTerms * tolerances.size()) {
  const std::vector<double> centres = busy_centres(rows, lattice, context);
  coefficients_.resize(centres.size() * stride_);
  std::vector<char> accurate(centres.size(), 1);
  context.for_blocks(centres.size(), 64, [&](Index begin, Index end) {
    const Function function = make_function();
    arma::mat values(tolerances.size(), kTerms);
    for (Index i = begin; i < end; ++i) {
      for (Index k = 0; k < kTerms; ++k) {
        function(centres[i], chebyshev_node(k) * lattice.width(),
                 values.colptr(k));
      }
      for (Index j = 0; j < tolerances.size(); ++j) {
        double* out = &coefficients_[i * stride_ + j * kTerms];
        if (!interpolate(values.row(j).t(), tolerances[j], out)) {
          accurate[i] = 0;
        }
      }
    }
  });
  for (Index i = 0; i < centres.size(); ++i) {
    if (accurate[i] == 0) continue;
    const Index number = cells_.insert(lattice.locate(centres[i]));
    std::memmove(&coefficients_[number * stride_], &coefficients_[i * stride_],
                 stride_ * sizeof(double));
  }
  coefficients_.resize(cells_.size() * stride_);
  coefficients_.resize(coefficients_.size() + stride_);
}

void Table::find(const Rows& rows, Index begin, Index end, Found& found,
                 std::vector<Index>& absent) const {
  // Local copies tell the compiler that writing `found` cannot change them.
  const Lattice lattice = lattice_;
  const double* x = rows.x + begin;
  const double* terms = coefficients_.data();
  const Index stride = stride_;
  const Index size = found.size = std::min(end - begin, kLocatedRows);
  const bool alike = rows.s_stride == 0 && rows.s[0] == rows.s_low;
  for (Index k = 0; k < size; ++k) {
    const Cell cell = lattice.locate(x[k]);
    Index number = cells_.find(cell);
    found.centre[k] = cell.centre;
    found.position[k] = cell.position;
    if (number == CellIndex::kAbsent ||
        !(alike || rows.s_at(begin + k) == rows.s_low)) {
      number = cells_.size();
      absent.push_back(begin + k);
    }
    found.terms[k] = terms + number * stride;
  }
}

void Table::evaluate(const Found& found, Index output, double* values) {
  for (Index k = 0; k < found.size; ++k) {
    const double* c = found.terms[k] + output * kTerms;
    const double t = found.position[k];
    const double t2 = t * t;
    const Pair half = (pair_at(c) + t * pair_at(c + 2)) +
                      t2 * (pair_at(c + 4) + t * pair_at(c + 6));
    values[k] = half[0] + t2 * t2 * half[1];
  }
}

}  // namespace ebkernel
