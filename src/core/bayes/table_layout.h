// Where rows lie in a Table of their posteriors, and how accurate it must be.
#pragma once

#include <memory>

#include "bayes/batch.h"
#include "numerics/table.h"

namespace ebkernel {

class TableLayout {
 public:
  TableLayout() = default;
  TableLayout(const TableLayout&) = delete;
  TableLayout& operator=(const TableLayout&) = delete;
  virtual ~TableLayout() = default;

  virtual double cell_width() const = 0;
  virtual bool has_up() const { return false; }

  // Writes the coordinates of these rows. `across` is infinite for a row that
  // the table cannot serve.
  virtual void locate(Index begin, Index end, double* across,
                      double* up) const = 0;

  // The row that lies at a node.
  virtual Point point_at(const Table::Node& node) const = 0;

  // The largest error of a summary in the cell with this centre, where its
  // least absolute value is `least` (docs/accuracy.md).
  virtual double tolerance(double centre, Summary summary,
                           double least) const = 0;

  // Of the rows that the table serves.
  Likelihood likelihood;
};

// Null if no table would pay (bench/growth.R).
std::unique_ptr<TableLayout> layout_for(const BatchPlan& plan);

}  // namespace ebkernel
