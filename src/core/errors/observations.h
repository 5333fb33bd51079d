// Normal, t or counted observations, as the measurement of a table leaves them.
#pragma once

#include "base/covariates.h"
#include "base/rows.h"
#include "errors/variance_spline.h"

namespace ebkernel {

// One normal part of a t error (error_scales.h).
struct ErrorScale {
  double variance;  // over s^2
  double weight;
};

// How closely such parts follow the t. Posteriors need the first; comparing
// priors, the second; and choosing the terms of a working model, the last.
enum class Precision { kFull, kFair, kRough };

// What the errors of some points share.
struct ErrorLaw {
  double df = kInf;
  VarianceSpline spline{};
};

struct Observations {
  Rows rows;
  Covariates covariates;
  const double* df = nullptr;  // of each row's t error; null for normal errors
  Index df_stride = 0;
  // Where a prior is that of the residuals from a regression, x holds those and
  // this holds the fitted values. A row that has a baseline but no residual,
  // which only fits in format 1 do, has a flat prior.
  const double* baseline = nullptr;
  VarianceSpline spline{};
  // The standard error of each baseline; null where it is taken as known.
  const double* baseline_sd = nullptr;
  // Each row's error over its s; null where that is 1. The error of a count
  // depends on the count, so a prior must not: it changes with s alone.
  const double* error_ratio = nullptr;
  const double *events = nullptr, *others = nullptr;  // if rows are counts

  double df_at(Index i) const { return df ? df[i * df_stride] : HUGE_VAL; }
  Count count_at(Index i) const {
    return events ? Count{events[i], others[i]} : Count{};
  }
  double baseline_at(Index i) const { return baseline ? baseline[i] : 0.0; }
  double error_at(Index i) const {
    return rows.s_at(i) * (error_ratio ? error_ratio[i] : 1.0);
  }
};

inline Observations observations_of(const PointRows& rows,
                                    const ErrorLaw& law) {
  Observations view{
      rows.view(), {},      law.df < kNormalDf ? &law.df : nullptr,
      0,           nullptr, law.spline};
  view.events = rows.events.empty() ? nullptr : rows.events.data();
  view.others = rows.others.data();
  return view;
}

}  // namespace ebkernel
