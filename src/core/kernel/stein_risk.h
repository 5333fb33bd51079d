// Stein's (1981) unbiased estimate of a kernel rule's risk. If a row's estimate
// is x + s d, its risk is the expectation of s^2 (1 + d^2 + 2 d'), where d' is
// the derivative of the shift d in the row's own x / s.
#pragma once

#include "kernel/rule.h"

namespace ebkernel {

// A blend's shift is linear in its weights. These matrices have a row for each
// row of the data, and a column for each weight and then for any tail weights.
// A row that is not used holds zeros.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct SteinTerms {
  arma::mat shift;  // d
  arma::mat slope;  // d'
};

// The blend's weights and limits are not read.
SteinTerms stein_terms(const Rows& rows, const Blend& blend, Context& context);

// The estimated risk of the rule on its own rows, over that of x itself. If the
// rows are residuals, they hold only the share `noise_left` of their noise.
double relative_risk(const Rows& rows, const KernelRule& rule,
                     double noise_left, Context& context);

}  // namespace ebkernel
