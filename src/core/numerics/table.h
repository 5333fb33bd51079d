// Piecewise polynomials that stand in for a costly smooth function, on the
// cells where the rows are dense enough to repay the work. Cells are laid out
// along one coordinate, `across`. A function may also change with a second one,
// `up`, which runs from -1/2 to 1/2 in every cell.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "base/rows.h"
#include "numerics/lattice.h"

namespace ebkernel {

class Table {
 public:
  // Degree 7 meets the tolerances in docs/accuracy.md, and fills a cache line.
  static constexpr Index kTerms = 8;

  // It lies at centre + step across.
  struct Node {
    double centre, step, up;
  };
  struct Function {
    Index outputs;
    bool has_up;
    // Writes the first output at all the nodes, then the second, and so on.
    std::function<void(const std::vector<Node>&, double*)> evaluate;
    // A cell is kept only if the ends of its Chebyshev series are below this,
    // given its centre, the output, and the least size of that at its nodes.
    std::function<double(double, Index, double)> tolerance;
  };

  // For `size` rows. `across` is not finite for those that it need not serve.
  Table(Index size, const std::function<double(Index)>& across,
        const Lattice& lattice, const Function& function, Context& context);

  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;

  // Some consecutive rows, as find() leaves them. The caller sets any `up`.
  struct Found {
    Index size = 0;
    std::array<const double*, kLocatedRows> terms{};
    std::array<double, kLocatedRows> position{}, up{};
    std::array<int, kLocatedRows> cell{};
  };

  // Finds up to kLocatedRows rows from `begin` on, whose places are `across`.
  // Those that it does not cover are added to `absent`, and will be given 0.
  void find(const double* across, Index begin, Index end, Found& found,
            std::vector<Index>& absent) const;

  // Writes one output for each row found.
  void evaluate(const Found& found, Index output, double* values) const;

 private:
  // Most rows lie in this many cells about the middle one, which are looked up
  // in a plain array.
  static constexpr int kWindowCells = 1024;

  void set_window();
  const double* terms_of(const Cell& cell) const;  // null if it has none

  Lattice lattice_;
  Index nodes_, stride_;  // in a cell: of one output, and of all
  CellIndex cells_;
  std::vector<double> coefficients_;  // a cell of zeros comes last
  double first_cell_ = 0;
  std::vector<const double*> window_;
};

}  // namespace ebkernel
