// Bayes's formula has many terms. For many rows it is far cheaper to work it
// out at the nodes of a Table, and to interpolate (bench/growth.R).
#pragma once

#include <numeric>

#include "bayes/table_layout.h"

namespace ebkernel {

class PosteriorTable {
 public:
  // Fills in a plan's request without a table.
  using Summarise = std::function<void(const BatchPlan&)>;

  PosteriorTable(const BatchPlan& plan, const TableLayout& layout,
                 const Summarise& summarise)
      : plan_(plan),
        layout_(layout),
        wanted_(wanted_by(plan.request)),
        table_(
            plan.targets.rows.size, [this](Index i) { return across(i); },
            Lattice(layout.cell_width()), function(summarise), plan.context) {}

  // Fills in the request for up to kLocatedRows rows, and returns the sum of
  // their log densities. Rows that are not covered are added to `absent`.
  double fill(Index begin, Index end, Table::Found& found,
              std::vector<Index>& absent) const {
    std::array<double, kLocatedRows> scratch;  // NOLINT: set before it is read
    layout_.locate(begin, end, scratch.data(), found.up.data());
    table_.find(scratch.data(), begin, end, found, absent);

    double log_likelihood = 0;
    for (Index j = 0; j < wanted_.size(); ++j) {
      const Summary summary = wanted_[j];
      double* column = plan_.request.columns[summary];
      double* values = column ? column + begin : scratch.data();
      table_.evaluate(found, j, values);

      if (summary == kLogDensity) {
        log_likelihood = std::reduce(values, values + found.size);
      } else if (summary == kFalseSignRate || summary == kNullMass) {
        for (Index k = 0; k < found.size; ++k) {
          values[k] = std::min(values[k], 1.0);
        }
      }
    }
    return log_likelihood;
  }

 private:
  static std::vector<Summary> wanted_by(const Request& request) {
    std::vector<Summary> wanted;
    for (Index k = 0; k < kSummaries; ++k) {
      const auto summary = static_cast<Summary>(k);
      if (request.wants(summary)) wanted.push_back(summary);
    }
    return wanted;
  }

  double across(Index row) const {
    double place = 0, up = 0;
    layout_.locate(row, row + 1, &place, &up);
    return place;
  }

  Table::Function function(const Summarise& summarise) const {
    const auto evaluate = [this, &summarise](const auto& nodes,
                                             double* values) {
      PointRows points;
      for (const Table::Node& node : nodes) points.add(layout_.point_at(node));

      Request request = plan_.request;
      for (Index j = 0; j < wanted_.size(); ++j) {
        request.columns[wanted_[j]] = values + j * nodes.size();
      }
      summarise({plan_.prepared, observations_of(points, layout_.likelihood),
                 request, plan_.context});
    };

    const auto tolerance = [this](double centre, Index j, double least) {
      return layout_.tolerance(centre, wanted_[j], least);
    };
    return {wanted_.size(), layout_.has_up(), evaluate, tolerance};
  }

  const BatchPlan& plan_;
  const TableLayout& layout_;
  std::vector<Summary> wanted_;
  Table table_;
};

}  // namespace ebkernel
