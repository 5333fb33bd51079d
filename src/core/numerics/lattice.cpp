#include "numerics/lattice.h"

namespace ebkernel {

Index CellIndex::append(const Cell& cell) {
  cells_.push_back(cell);
  Index first_unplaced = cells_.size() - 1;
  if (3 * cells_.size() > slots_.size()) {
    slots_.assign(2 * slots_.size(), Slot());
    mask_ = slots_.size() - 1;
    first_unplaced = 0;
  }

  for (Index number = first_unplaced; number < cells_.size(); ++number) {
    slots_[probe(cells_[number])] = {to_bits(cells_[number].centre), number};
  }
  return cells_.size() - 1;
}

}  // namespace ebkernel
