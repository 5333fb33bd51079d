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

// A row with a missing df gets a missing scale.
inline ModeratedError moderate(const VariancePrior& prior, double s,
                               double df) {
  if (df == 0) s = 0;
  if (!(df < kNormalDf && s <= kLargestS))
    return {std::isnan(df) ? missing_value() : s, kInf};
  ModeratedError error{s > 0 ? s : prior.scale, s > 0 ? df : std::max(df, 1.0)};
  if (prior.df > 0) {
    const double own = df / (df + prior.df);
    error = {combined_sd(std::sqrt(own) * s, std::sqrt(1 - own) * prior.scale),
             df + prior.df};
    // An s that the prior could not have given, by this much, is left as it is.
    const double gross = std::min(
        square(s / error.scale) * df / (df + 6 * std::sqrt(2 * df) + 20) - 1,
        1.0);
    if (gross > 0)
      error = {error.scale + gross * (s - error.scale),
               1 / ((1 - gross) / error.df + gross / df)};
  }
  return {error.scale,
          std::max(std::min(error.df, std::max(prior.most_df, df)), kLeastDf)};
}

}  // namespace ebkernel
