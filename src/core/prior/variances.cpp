#include "prior/variances.h"

#include <optional>

namespace ebkernel {
namespace {

struct Error {
  double scale, df;
};

Error under(const VariancePrior::Part& part, double s, double df) {
  const double share = df / (df + part.df);
  return {combined_sd(std::sqrt(share) * s, std::sqrt(1 - share) * part.scale),
          df + part.df};
}

// An s that no part could have given, by this much, is left as it is.
Error unless_gross(Error moderated, double s, double df) {
  const double excess =
      square(s / moderated.scale) * df / (df + 6 * std::sqrt(2 * df) + 20) - 1;
  if (!(excess > 0)) return moderated;
  const double share = std::min(excess, 1.0);
  return {moderated.scale + share * (s - moderated.scale),
          1 / ((1 - share) / moderated.df + share / df)};
}

// std::lgamma writes to a global, which threads would share.
double log_gamma(double value) {
  double product = 1;
  for (int k = 0; k < 8; ++k) product *= value++;
  return (value - 0.5) * std::log(value) - value + kLogRootTwoPi +
         (1 - 1 / (30 * value * value)) / (12 * value) - std::log(product);
}

// The two parts' posteriors as one t, whose precision has their mean log and
// about their spread.
class TwoParts {
 public:
  explicit TwoParts(const VariancePrior& prior)
      : bulk_(prior.parts[0]), upper_(prior.parts[1]) {}

  Error operator()(double s, double df) {
    if (df != df_)
      constant_ = log_constant(upper_, df) - log_constant(bulk_, df);
    df_ = df;
    const Error low = under(bulk_, s, df);
    const Error high = under(upper_, s, df);
    const double log_low = std::log(low.scale / bulk_.scale);
    const double log_high = std::log(high.scale / bulk_.scale);
    const double p =
        1 / (1 + std::exp(limit_size(
                     high.df * log_high - low.df * log_low - constant_, 600)));
    const double gap = log_high - log_low;
    return {low.scale * std::exp(p * gap),
            1 / ((1 - p) / low.df + p / high.df + 2 * p * (1 - p) * gap * gap)};
  }

 private:
  // What the density of s has apart from the moderated scale.
  double log_constant(const VariancePrior::Part& part, double df) const {
    const double total = part.df + df;
    return std::log(part.weight) + log_gamma(total / 2) -
           log_gamma(part.df / 2) +
           part.df *
               (std::log(part.df) / 2 + std::log(part.scale / bulk_.scale)) -
           total * std::log(total) / 2;
  }

  VariancePrior::Part bulk_, upper_;
  double df_ = -1;
  double constant_ = 0;
};

}  // namespace

void moderate(const VariancePrior& prior, const Targets& targets,
              Context& context, double* scales, double* dfs) {
  const VariancePrior::Part& bulk = prior.parts[0];
  context.for_blocks(
      targets.rows.size, kLightBlock / 4, [&](Index begin, Index end) {
        std::optional<TwoParts> both;
        if (prior.parts.size() > 1) both.emplace(prior);
        for (Index i = begin; i < end; ++i) {
          const double df = targets.df_at(i);
          const double s = df == 0 ? 0.0 : targets.rows.s_at(i);
          Error error{std::isnan(df) ? missing_value() : s, kInf};
          if (df < kNormalDf && s <= kLargestS) {
            if (bulk.df == 0) {
              error =
                  s > 0 ? Error{s, df} : Error{bulk.scale, std::max(df, 1.0)};
            } else {
              error = unless_gross(both ? (*both)(s, df) : under(bulk, s, df),
                                   s, df);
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
