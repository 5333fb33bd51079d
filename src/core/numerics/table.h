// Piecewise polynomials that stand in for a costly smooth function of x, on
// the cells where the rows are dense enough to repay the work.
#pragma once

#include <array>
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
  // Degree 7 meets the tolerances in docs/accuracy.md, and fills a cache line.
  static constexpr Index kTerms = 8;

  // Writes one value for each tolerance, at centre + step.
  using Function = std::function<void(double centre, double step, double*)>;

  // Each thread calls `make_function` for a function with its own workspace.
  Table(const Rows& rows, const Lattice& lattice,
        const std::vector<Tolerance>& tolerances,
        const std::function<Function()>& make_function, Context& context);

  // Some consecutive rows, as find() leaves them.
  struct Found {
    Index size = 0;
    std::array<const double*, kLocatedRows> terms{};
    std::array<double, kLocatedRows> centre{}, position{};
  };

  // Finds up to kLocatedRows rows from `begin` on. Those that the table does
  // not cover are added to `absent`, and their values will be 0.
  void find(const Rows& rows, Index begin, Index end, Found& found,
            std::vector<Index>& absent) const;

  // Writes one output for each row found.
  static void evaluate(const Found& found, Index output, double* values);

 private:
  Lattice lattice_;
  Index stride_;
  CellIndex cells_;
  // Stored as pairs (k, k + 4), so that the two halves of a polynomial are
  // evaluated side by side. A cell of zeros comes last.
  std::vector<double> coefficients_;
};

}  // namespace ebkernel
