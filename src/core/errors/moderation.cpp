#include "errors/moderation.h"

namespace ebkernel {
namespace {

struct Error {
  double scale, df;
};

Error under(const VariancePrior& prior, double s, double df) {
  const double share = df / (df + prior.df);
  return {combined_sd(std::sqrt(share) * s, std::sqrt(1 - share) * prior.scale),
          df + prior.df};
}

// An s that the prior could not have given, by this much, is left as it is.
Error unless_gross(Error moderated, double s, double df) {
  const double excess =
      square(s / moderated.scale) * df / (df + 6 * std::sqrt(2 * df) + 20) - 1;
  if (!(excess > 0)) return moderated;
  const double share = std::min(excess, 1.0);
  return {moderated.scale + share * (s - moderated.scale),
          1 / ((1 - share) / moderated.df + share / df)};
}

}  // namespace

void moderate(const VariancePrior& prior, const Observations& targets,
              Context& context, double* scales, double* dfs) {
  context.for_blocks(
      targets.rows.size, kLightBlock / 4, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          const double df = targets.df_at(i);
          const double s = df == 0 ? 0.0 : targets.rows.s_at(i);
          Error error{std::isnan(df) ? missing_value() : s, kInf};
          if (df < kNormalDf && s <= kLargestS) {
            if (prior.df == 0) {
              error =
                  s > 0 ? Error{s, df} : Error{prior.scale, std::max(df, 1.0)};
            } else {
              error = unless_gross(under(prior, s, df), s, df);
            }
            error.df = std::max(std::min(error.df, std::max(prior.most_df, df)),
                                kLeastDf);
          }
          scales[i] = error.scale;
          dfs[i] = error.df;
        }
      });
}

}  // namespace ebkernel
