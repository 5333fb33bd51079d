// A read-only view of rows with their likelihood, as the measurement model
// leaves them. R's as_rows() builds what it views.
#pragma once

#include "base/covariates.h"
#include "likelihood/family.h"

namespace ebkernel {

// Throws if there is none.
const Family& family_named(const std::string& name);

struct Observations {
  Rows rows;
  Covariates covariates{};
  // Its df are those of the first row.
  Likelihood likelihood{};

  // Each row's degrees of freedom; null if they are all the same.
  const double* df = nullptr;
  // The two fields of each row's Datum; null if the family has no link.
  const double* values = nullptr;
  const double* sizes = nullptr;
  // Each row's error over its s; null where that is 1. The error of a count
  // depends on the count, so a prior must not: it changes with s alone.
  const double* error_ratio = nullptr;

  // Where a prior is that of the residuals from a regression, x holds those and
  // this holds the fitted values. A row that has a baseline but no residual,
  // which only fits in format 1 do, has a flat prior.
  const double* baseline = nullptr;
  // The standard error of each baseline; null where it is taken as known.
  const double* baseline_sd = nullptr;

  // Where rows share controls: the root of the mean covariance of two rows'
  // errors, and that of the mean variance that a row has from such a control.
  double shared_s = 0;
  double control_s = 0;

  double df_at(Index i) const { return df ? df[i] : likelihood.df; }

  Datum datum_at(Index i) const {
    return values ? Datum{values[i], sizes[i]} : Datum{};
  }

  double baseline_at(Index i) const { return baseline ? baseline[i] : 0.0; }

  double error_at(Index i) const {
    return rows.s_at(i) * (error_ratio ? error_ratio[i] : 1.0);
  }

  // The row, with its own error as s.
  Point point_at(Index i) const {
    return {rows.x[i], rows.offset_at(i), error_at(i), rows.weight_at(i),
            datum_at(i)};
  }
};

inline Observations observations_of(const PointRows& points,
                                    const Likelihood& likelihood) {
  Observations view{points.view(), {}, likelihood};
  if (!points.values.empty()) {
    view.values = points.values.data();
    view.sizes = points.sizes.data();
  }
  return view;
}

// The used rows in order of position, with equal ones merged.
inline Points sorted_points(const Observations& data, Context& context) {
  const auto point_at = [&](Index i) { return data.point_at(i); };
  return sorted_points(data.rows, point_at, context);
}

}  // namespace ebkernel
