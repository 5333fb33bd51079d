# The estimated risk of a kernel fit (src/core/kernel/stein_risk.h).

# The risk over that of the unshrunk data. A long table is judged by its
# `compact` rows, if those are fine enough for the rule.
kernel_risk_ratio <- function(fit, compact) {
  rule <- fit$rule

  # The bound applies on the user's scale, after any baseline is added.
  if (is_transformed(fit$measurement) || !is.null(fit$regression)) {
    rule$bound <- Inf
  }

  # A regression has already taken some of the noise out of its residuals.
  noise_left <- 1
  if (!is.null(fit$regression)) {
    noise_left <- residual_df(fit) / fit$counts[["used"]]
  }

  too_coarse <- min(rule$bandwidths) < finest_bandwidth(fit$s_range)
  short <- used_rows(fit) <= size_limit("fit")
  rows <- if (too_coarse || short) fit_sample(fit) else compact
  cpp_relative_risk(rows, rule, noise_left, thread_count())
}
