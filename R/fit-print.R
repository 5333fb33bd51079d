# What print() says about a fit.

fit_heading <- function(fit) {
  paste0(
    if (is_kernel_fit(fit)) "Kernel" else "Mixture", " empirical Bayes fit to ",
    if (!has_rows(fit)) "a sketch of ",
    counted(fit$counts[["used"]], "observation")
  )
}

fit_fields <- function(fit) {
  labels <- attr(fit[["lookup"]]$terms, "term.labels")
  kind <- fit$measurement$kind
  c(
    "Data" = if (kind != "estimates") {
      likelihood_of(fit$measurement)$description
    },
    "Standard error" = if (fit$counts[["used"]] > 0 && kind == "estimates") {
      describe_s(fit$s_range, fit$s_estimated)
    },
    "Degrees of freedom" = if (has_estimated_s(fit)) {
      given <- unique(fit$measurement$variances$given_df)
      paste(number(given, 3), collapse = " to ")
    },
    "Covariates" = first_ten(labels %||% names(fit$regression$terms)),
    if (is_kernel_fit(fit)) rule_fields(fit$rule) else prior_fields(fit),
    "Left out" = describe_left_out(fit$counts)
  )
}

# What was assumed and what was decided, in sentences.
fit_remarks <- function(fit) {
  groups <- fit[["lookup"]]$groups
  null <- fit$measurement$null
  c(
    if (length(groups) > 0) {
      paste0(
        "The data are grouped by ", toString(groups), ", but this is one ",
        "pooled fit to all the groups. Name them in a formula, or fit each."
      )
    },
    if (isTRUE(fit$solver_step)) {
      paste(
        "The outputs are those that flashier asks for, so this is a step of a",
        "solver. The prior is taken as known, and the data were not checked.",
        "For the usual estimator, add \"data\" to `output`."
      )
    },
    if (!is.null(fit$maker)) {
      paste0(
        "The prior is symmetric, as is the default for results of ", fit$maker,
        ", so that a bias which the genes share does not pass for signal. To ",
        "let it lean, set prior = \"auto\"."
      )
    },
    if (!is.null(fit$measurement$rounding)) {
      paste0(
        "The values are rounded to steps of ", number(fit$measurement$rounding),
        ", which is counted as part of their error."
      )
    },
    likelihood_of(fit$measurement)$describe(fit),
    if (has_estimated_s(fit)) describe_variances(fit$measurement$variances),
    if (!is_kernel_fit(fit) && fit$s_role != "given") describe_s_role(fit),
    if (null$kind == "empirical") describe_null(null, fit$s_range),
    if (null$kind == "cautious") describe_filter(fit)
  )
}

describe_s_role <- function(fit) {
  counts <- likelihood_of(fit$measurement)$discrete
  errors <- if (counts) "the size of a row" else "s"
  if (!is.null(fit$model$rival)) {
    describe_rival(fit$model$rival$share)
  } else if (has_learnt_scale(fit$measurement)) {
    paste(
      "s follows the noise in x, so the prior was fitted on a scale that",
      "removes that. If s comes from the design alone, set by_s = TRUE."
    )
  } else if (is_censored(fit$measurement)) {
    paste0(
      "A p-value of ", number(fit$measurement$bounds$floor, 2), " or less ",
      "only bounds its s, so one prior serves all the rows."
    )
  } else if (fit$s_role == "computed") {
    paste(
      "s follows the noise in x, in all or part of the table, so the prior may",
      "only widen with s. If s comes from the design alone, set by_s = TRUE."
    )
  } else if (has_common_s(fit$s_range) || fit$method == "npmle") {
    NULL
  } else if (!fit$by_s && is_conditional(fit$measurement)) {
    "One prior serves all the rows, since many have few events."
  } else if (!fit$by_s) {
    paste(
      "One prior serves all the rows, since the normal approximation to these",
      "lifts cannot show a change. To allow one, set by_s = TRUE."
    )
  } else if ("s" %in% unlist(found_causes(fit))) {
    paste0(
      "The true values were found to change with ", errors, ", so the prior ",
      "does too. For one prior, set by_s = FALSE."
    )
  } else {
    paste0(
      "The true values were not found to change with ", errors, ". To make ",
      "that choice yourself, set by_s = TRUE or by_s = FALSE."
    )
  }
}

# A long table's counts come from a sample, so that printing is quick.
describe_filter <- function(fit) {
  observed <- fit$observed
  share <- min(size_limit("table") / length(observed$x), 1)
  if (share < 1) {
    rows <- observed_rows(observed)
    at <- sampled_positions(rows, size_limit("table"))
    share <- length(at) / rows$counts[["used"]]
    observed <- observed_at(observed, at)
  }

  counts <- count_discoveries(fit, observed) / share
  if (isTRUE(counts[["all"]] > counts[["kept"]]) &&
        !is.null(reference_of(fit, counts[["kept"]]))) {
    filter_remark(counts[["kept"]], counts[["all"]], rough = share < 1)
  }
}

# If the Benjamini-Hochberg filter has `kept` fewer than `all` the discoveries.
filter_remark <- function(kept, all, rough = FALSE) {
  if (!isTRUE(all > kept)) {
    return(NULL)
  }

  shown <- whole(c(kept, all))
  if (rough) shown <- paste("about", whole(signif(c(kept, all), 2)))
  paste0(
    "At 5% there are ", shown[1], " discoveries, or ", shown[2], " with ",
    "null = \"theoretical\". The others fail Benjamini and Hochberg's test ",
    "at 10%, and could come from an error that the rows share."
  )
}

# An argument stays on one line with its value.
print_sentences <- function(sentences) {
  lines <- strwrap(gsub(" = ", "\a=\a", sentences, fixed = TRUE), exdent = 2)
  writeLines(gsub("\a", " ", lines, fixed = TRUE))
}

rule_fields <- function(rule) {
  c(
    "Bandwidth" = paste0(
      if (rule$adaptive) "adaptive, a blend of ",
      toString(number(unique(rule$bandwidths), 3)), " (in units of s)"
    ),
    "Rule" = toString(c(
      if (rule$monotone) "monotone",
      if (rule$max_shift < Inf) {
        paste("shifts of at most", number(rule$max_shift, 3), "s")
      },
      if (rule$bound < Inf) paste("estimates within", number(rule$bound)),
      if (rule$exact) "summed directly"
    ))
  )
}

prior_fields <- function(fit) {
  method <- c(
    auto = "an average of mixtures", npmle = "by maximum likelihood",
    symmetric = "an average of symmetric mixtures", fixed = "as given",
    nonnegative = "an average of non-negative mixtures"
  )
  c(
    "Prior" = paste0(
      method[[fit$method]], ", with ",
      counted(length(average_prior(fit)$mean), "component")
    ),
    "Prior changes with" = if (!is.null(fit[["by_s"]])) {
      describe_dependence(fit)
    },
    "Log likelihood" = if (!is.null(fit[["log_likelihood"]])) {
      format(round(as.double(fit$log_likelihood), 2), nsmall = 2)
    },
    "Optimality gap" = if (!is.null(fit$convergence)) {
      number(fit$convergence$gap, 2)
    }
  )
}

describe_s <- function(s_range, estimated) {
  paste0(
    paste(number(unique(s_range)), collapse = " to "),
    if (estimated) ", estimated by the MAD"
  )
}

number <- function(values, digits = 4) {
  vapply(values, format, "", digits = digits)
}

print_fields <- function(fields) {
  fields <- fields[fields != ""]
  if (length(fields) > 0) {
    labels <- format(paste0(names(fields), ":"))
    cat(paste0("  ", labels, " ", fields, "\n"), sep = "")
  }
}
