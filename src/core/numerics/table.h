// Piecewise polynomials that stand in for a costly smooth function of x, on
// the cells where the rows are dense enough to repay the work.
#ifndef EBKERNEL_CORE_NUMERICS_TABLE_H
#define EBKERNEL_CORE_NUMERICS_TABLE_H

#include <functional>
#include <vector>

#include "base/rows.h"
#include "numerics/lattice.h"

namespace ebkernel {

// A cell is kept only if the end of its Chebyshev series is below
// absolute + relative * (the smallest magnitude in the cell).
struct Tolerance {
  double absolute;
  double relative;
};

// The Table::kTerms nodes lie within -1/2 and 1/2.
double chebyshev_node(Index k);

// Writes the coefficients of the polynomial through the values at those nodes.
// Returns the size of the end of its Chebyshev series, which bounds its error.
double chebyshev_powers(const double* values, double* powers);

class Table {
 public:
  static constexpr Index kTerms = 8;

  // Writes one value for each tolerance, at centre + step.
  using Function = std::function<void(double centre, double step, double*)>;

  // Each thread calls `make_function` for a function with its own workspace.
  Table(const Rows& rows, const Lattice& lattice,
        const std::vector<Tolerance>& tolerances,
        const std::function<Function()>& make_function, Context& context);

  // The coefficients of a cell's outputs, or null if it is not tabulated.
  const double* find(const Cell& cell) const {
    const Index number = cells_.find(cell);
    return number == CellIndex::kAbsent ? nullptr
                                        : &coefficients_[number * stride_];
  }

  // Coefficients are stored as pairs (k, k + 4), so that the two halves of the
  // polynomial are evaluated side by side.
  static double value(const double* c, double t) {
    const double t2 = t * t;
    std::array<double, 2> half;  // NOLINT: every element is set below
    EBKERNEL_SIMD
    for (Index j = 0; j < 2; ++j) {
      half[j] = (c[j] + t * c[j + 2]) + t2 * (c[j + 4] + t * c[j + 6]);
    }
    return half[0] + t2 * t2 * half[1];
  }

 private:
  Index stride_;
  CellIndex cells_;
  std::vector<double> coefficients_;
};

}  // namespace ebkernel

#endif
