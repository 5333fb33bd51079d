// Moderates estimated standard errors (Smyth, 2004). Under a scaled inverse
// chi-squared prior for its variance, a row's error is Student's t.
#pragma once

#include "base/limits.h"

namespace ebkernel {

struct VariancePrior {
  double df;  // 0 leaves each positive s as it is
  double scale;
  double most_df;  // that all the rows together hold
};

struct ModeratedError {
  double scale, df;
};

// How far an s is beyond what the prior could have given, from 0 to 1. The
// limit is six sds of its chi-squared, with a margin for that one's long tail.
inline double outlyingness(double s, double df, double moderated) {
  const double limit = (df + 6 * std::sqrt(2 * df) + 20) / df;
  return std::clamp(square(s / moderated) / limit - 1, 0.0, 1.0);
}

// The posterior under a prior that has some degrees of freedom. An outlying s
// is left as it is.
inline ModeratedError pooled(const VariancePrior& prior, double s, double df) {
  const double own = df / (df + prior.df);
  const double scale =
      combined_sd(std::sqrt(own) * s, std::sqrt(1 - own) * prior.scale);

  const double kept = outlyingness(s, df, scale);
  if (!(kept > 0)) return {scale, df + prior.df};
  return {scale + kept * (s - scale),
          1 / ((1 - kept) / (df + prior.df) + kept / df)};
}

// A row with a missing df gets a missing scale.
inline ModeratedError moderate(const VariancePrior& prior, double s,
                               double df) {
  if (std::isnan(df)) return {missing_value(), kInf};
  if (df == 0) s = 0;
  if (!(df < kNormalDf && s <= kLargestS)) return {s, kInf};

  ModeratedError error{s, df};
  if (prior.df > 0) {
    error = pooled(prior, s, df);
  } else if (!(s > 0)) {
    error = {prior.scale, std::max(df, 1.0)};
  }

  const double most_df = std::max(prior.most_df, df);
  return {error.scale, std::max(std::min(error.df, most_df), kLeastDf)};
}

}  // namespace ebkernel
