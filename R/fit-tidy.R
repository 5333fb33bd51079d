#' A fit as data frames
#'
#' `tidy()`, `glance()` and `augment()` are methods for the generics that broom
#' uses, and are available once broom or generics is loaded.
#'
#' @param x A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param row.names `NULL`, or a character vector of row names.
#' @param optional Logical, ignored.
#' @param conf.int Logical: whether to add intervals.
#' @param interval String: `"none"`, or `"confidence"` for the same as
#'   `conf.int = TRUE`.
#' @param conf.level Number: their probability.
#' @param data `NULL`, or a data frame with a row for each observation, to which
#'   the columns are added. Its rows may be sorted or cut. They are matched by
#'   name, from its row names or a column such as `ID`, or else by row number.
#'   If it holds the values of `x`, the match must agree with those.
#' @param component String: `"estimates"`; `"coefficients"` for those of the
#'   covariates; or `"groups"` for the shrunken effect of each `level` of the
#'   factors that are random effects.
#' @param newdata,s,covariates,df `NULL`, or new observations (numeric or a data
#'   frame), their numeric standard errors, a data frame of their covariates and
#'   numeric degrees of freedom, as in [predict()][predict.ebkernel_fit].
#' @param exponentiate Logical. `TRUE` turns estimates and limits that are logs
#'   into ratios, and leaves rates and ratios as they are. As in broom,
#'   `std.error` stays that of the log. So does the sd of a random effect.
#' @param ... Ignored.
#' @return A data frame. The tidiers give a tibble if that package is installed.
#'   * `as.data.frame()`: `x`, `s` and the columns of `fitted()`.
#'   * `tidy()`: each observation's name or position as `term`, and its
#'     `estimate`. A mixture fit adds `std.error`, the posterior sd, `lfsr` and
#'     on request `conf.low` and `conf.high`. For the coefficients, `effect`
#'     says what of the prior each one changes, and `scale` names any scale
#'     that is not that of `x`.
#'   * `augment()`: `data`, or else `x` and `s`, with `.fitted` and `.resid`. A
#'     mixture fit adds `.se.fit`, `.lfsr` and on request `.lower` and `.upper`.
#'   * `glance()`: one row of `method`, `nobs`, `left_out`, `bandwidth` (`NA`
#'     for a blend), `logLik`, `risk`, `unshrunk_risk`, and for a mixture fit
#'     the `prior_mean` and `prior_sd` of [summary()][summary.ebkernel_fit].
#' @seealso [ebkernel-fit]; [summary()][summary.ebkernel_fit].
#' @examples
#' fit <- ebnm_mixture(c(a = -0.5, b = 0.2, c = 0.4, d = 1.1, e = 6))
#' as.data.frame(fit)
#' if (requireNamespace("generics", quietly = TRUE)) {
#'   print(generics::tidy(fit, conf.int = TRUE))
#'   print(generics::glance(fit))
#' }
#' @name ebkernel-tidy
NULL

# The generics fix these names.
# nolint start: object_name_linter.

#' @rdname ebkernel-tidy
#' @export
as.data.frame.ebkernel_fit <- function(x, row.names = NULL, optional = FALSE,
                                       ...) {
  x <- check_fit(x, "x")
  observed <- fit_observed(x,  "as.data.frame")
  columns <- c(data_columns(observed), fitted(x), observed$annotation)
  frame <- as_frame(columns, observed)
  if (!is.null(row.names)) rownames(frame) <- row.names
  frame
}

#' @rdname ebkernel-tidy
#' @method tidy ebkernel_fit
#' @exportS3Method generics::tidy ebkernel_fit
tidy.ebkernel_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                              component = c(
                                "estimates", "coefficients", "groups"
                              ),
                              exponentiate = FALSE) {
  x <- check_fit(x, "x")
  level <- if (check_flag(conf.int, "conf.int")) {
    check_probability(conf.level, "conf.level")
  }

  choices <- c("estimates", "coefficients", "groups")
  if (identical(component, choices[1:2])) component <- choices[1]
  component <- check_choice(component, "component", choices)
  coefficients <- component != "estimates"
  table <- if (coefficients) {
    tidy_coefficients(x, level, component == "groups")
  } else {
    tidy_estimates(x, level)
  }

  # Rates, ratios and lifts are no logs, though their coefficients may be.
  logs <- x$measurement$kind == "estimates" ||
    (coefficients && isTRUE(grepl("^log", table[["scale"]][1])))
  if (check_flag(exponentiate, "exponentiate") && logs) {
    table <- exponentiated(table, if (coefficients) x$regression$terms)
  }
  table
}

# As in broom.mixed, the sd of a random effect stays on the log scale. `terms`
# are those of a table of coefficients, or NULL.
exponentiated <- function(table, terms) {
  logs <- !table$term %in% sprintf("sd(%s)", factor_labels(terms))
  columns <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
  for (name in columns) {
    table[[name]][logs] <- exp(table[[name]][logs])
  }

  # The intercept becomes odds or a rate, and any other term a ratio of those.
  if ("scale" %in% names(table)) {
    unlogged <- sub("^log ", "", table$scale)
    ratios <- sub("(odds|rate)", "\\1 ratio", unlogged)
    intercept <- table$term == "(Intercept)"
    table$scale[logs] <- ifelse(intercept, unlogged, ratios)[logs]
  }
  table
}

tidy_estimates <- function(x, level) {
  observed <- fit_observed(x, "tidy")
  if (!is.null(level) && is_kernel_fit(x)) check_mixture_fit(x, "confint")
  columns <- answers_of(x, tidy_columns(x), level)
  labels <- c("estimate", "std.error", "lfsr", "conf.low", "conf.high")
  names(columns) <- labels[seq_along(columns)]
  term <- row_names(observed) %||% as.character(seq_along(observed$x))
  as_tidy(as_frame(c(list(term = term), columns)))
}

#' @rdname ebkernel-tidy
#' @method glance ebkernel_fit
#' @exportS3Method generics::glance ebkernel_fit
glance.ebkernel_fit <- function(x, ...) {
  x <- check_fit(x, "x")
  summary <- summary(x)
  kernel <- is_kernel_fit(x)
  as_tidy(data.frame(
    method = if (kernel) "kernel" else x$method, nobs = summary$n,
    left_out = sum(summary$left_out),
    bandwidth = if (kernel && !x$rule$adaptive) summary$bandwidth else NA_real_,
    logLik = if (kernel) NA_real_ else as.double(logLik(x)),
    risk = summary$risk, unshrunk_risk = summary$unshrunk_risk,
    prior_mean = summary$prior_mean %||% NA_real_,
    prior_sd = summary$prior_sd %||% NA_real_
  ))
}

#' @rdname ebkernel-tidy
#' @method augment ebkernel_fit
#' @exportS3Method generics::augment ebkernel_fit
augment.ebkernel_fit <- function(x, data = NULL, newdata = NULL, s = NULL,
                                 covariates = NULL, ..., conf.int = FALSE,
                                 conf.level = 0.95, df = NULL,
                                 interval = "none") {
  x <- check_fit(x, "x")
  with_limits <- check_flag(conf.int, "conf.int") || wants_limits(x, interval)
  level <- check_level(x, if (with_limits) conf.level)
  if (is.null(newdata)) {
    observed <- fit_observed(x, "augment")
    numbers <- x[["lookup"]]$numbers
    posterior <- answers_of(x, tidy_columns(x), level)
  } else {
    observed <- read_new_data(x, environment(), parent.frame())
    posterior <- answers_of(x, tidy_columns(x), level, observed)
    newdata <- as_plain_frame(newdata)
    numbers <- row_numbers(newdata)
    if (is.data.frame(newdata)) data <- data %||% newdata
  }

  data <- as_plain_frame(data) %||%
    as_frame(c(observed$annotation, data_columns(observed)), observed)
  posterior$resid <- residuals_of(observed, posterior$mean)
  at <- units_of_records(x, data, observed) %||%
    matching_rows(data, observed, numbers)
  posterior <- lapply(posterior, `[`, at)
  added <- c(
    .fitted = "mean", .se.fit = "sd", .resid = "resid", .lfsr = "lfsr",
    .lower = "lower", .upper = "upper"
  )
  for (name in names(added)) data[[name]] <- posterior[[added[name]]]
  as_tidy(data)
}

# nolint end

wants_limits <- function(fit, interval) {
  if (identical(interval, "none")) {
    return(FALSE)
  }
  if (identical(interval, "confidence") && !is_kernel_fit(fit)) {
    return(TRUE)
  }

  warn(
    "unused_option",
    "No interval is given. `interval = \"confidence\"` gives that of each ",
    "true value, for a fit from `ebnm_mixture()`."
  )
  FALSE
}

tidy_columns <- function(fit) {
  if (is_kernel_fit(fit)) "mean" else c("mean", "sd", "lfsr")
}

tidy_coefficients <- function(fit, level, groups) {
  table <- if (groups) group_effects(fit) else fit$regression$coefficients
  if (is.null(table)) {
    abort("`x` has no table of ", if (groups) {
      "groups. Fit it with a factor that has over 12 levels, or small ones."
    } else {
      "coefficients. Fit it with covariates."
    })
  }

  first <- intersect(c("term", "level", "effect"), names(table))
  table <- with_scale(table[union(first, names(table))], fit$measurement)
  if (!is.null(level)) {
    half <- table$std.error *
      stats::qt((1 + level) / 2, max(residual_df(fit), 1))
    table[c("conf.low", "conf.high")] <- table$estimate + cbind(-half, half)
  }

  columns <- as.list(table)
  as_tidy(as_frame(columns[order(names(columns) == "scale")]))
}

# As in broom, a tibble keeps row names in the column `.rownames`.
as_tidy <- function(frame) {
  if (!requireNamespace("tibble", quietly = TRUE)) {
    return(frame)
  }

  named <- !is.null(row_labels(frame))
  tibble::as_tibble(frame, rownames = if (named) ".rownames")
}
