# Formulas: their response, their covariates and their offsets.

read_formula <- function(values, data) {
  if (!is.null(values$covariates)) {
    abort("`covariates` cannot be given with a formula. Put them in it.")
  }

  terms <- check_formula(values$x, data)
  data <- prepare_data(data, all.vars(terms))
  calls <- attr(terms, "variables")
  variables <- evaluate_in(calls, data, environment(terms), "x")

  # Bases such as poly() must be the same for new data.
  for (k in seq_along(variables)) {
    call <- stats::makepredictcall(variables[[k]], calls[[k + 1]])
    calls[[k + 1]] <- frozen_call(call, data, environment(terms))
  }

  attr(terms, "predvars") <- calls
  values$x <- as_estimates(variables[[1]])
  values$warnings <- two_column_mistake(values$x)
  values$lookup$calls$x <- calls[[2]]
  values$lookup$terms <- with_light_scope(terms, names(data))
  crossed <- formula_covariates(terms, variables[-1], values$x)
  if (!is.null(values$warnings) && length(crossed$covariates) > 0) {
    abort(values$warnings)
  }

  values$warnings <- c(values$warnings, crossed$warnings)
  values$lookup$levels <- crossed$levels
  values$known_part <- crossed$known_part
  values["covariates"] <- list(crossed$covariates)
  values
}

# A formula or a function holds the whole frame in which it was made, and would
# take that into a saved fit. This one keeps only the local values that it names
# and that are no `columns` of the data.
with_light_scope <- function(code, columns = NULL, depth = 0) {
  scope <- environment(code)
  if (!is_local_scope(scope) || depth > 5) {
    return(code)
  }

  light <- new.env(parent = topenv(scope))
  own <- if (is.function(code)) c(body(code), formals(code)) else list(code)
  wanted <- setdiff(unlist(lapply(own, all.names)), c(columns, ""))
  while (is_local_scope(scope)) {
    for (name in intersect(setdiff(wanted, names(light)), names(scope))) {
      # An argument that was left missing has no value.
      value <- tryCatch(get(name, scope), error = function(error) NULL)
      if (is.function(value)) value <- with_light_scope(value, NULL, depth + 1)
      light[[name]] <- value
    }
    scope <- parent.env(scope)
  }

  environment(code) <- light
  code
}

is_local_scope <- function(scope) {
  !is.null(scope) && !identical(scope, emptyenv()) &&
    !identical(scope, topenv(scope))
}

# Within a function such as I(), a bar is R's own "or".
has_bar <- function(term) {
  if (!is.call(term)) {
    return(FALSE)
  }

  operator <- deparse1(term[[1]])
  joins_terms <- operator %in% c("+", "-", "*", "/", ":", "^", "(")
  operator %in% c("|", "||") ||
    (joins_terms && any(vapply(as.list(term)[-1], has_bar, TRUE)))
}

check_formula <- function(formula, data) {
  if (length(formula) != 3) {
    abort("`x` needs the estimates on the left of its `~`, as in `lift ~ z`.")
  }
  if (has_bar(formula[[3]])) {
    abort(
      "`x` cannot have a `|` in its formula. For raw records in groups, use ",
      "`from_records(y, group)`. For estimates with standard errors, name the ",
      "factor alone: one with many or small levels is a random effect."
    )
  }

  terms <- evaluate_in(
    quote(stats::terms(formula, data = data)), NULL, environment(), "x"
  )
  if (attr(terms, "intercept") == 0) {
    abort("`x` cannot drop the intercept in its formula. The prior has one.")
  }
  terms
}

# The `covariates`, with a column or a matrix for each term; the `levels` of the
# factors that are in interactions; and the sum of any offsets, as the
# `known_part` of each value of the `response`.
formula_covariates <- function(terms, variables, response, levels = list()) {
  n <- NROW(if (is_estimates(response)) response$x else response)
  labels <- attr(terms, "term.labels")
  calls <- as.list(attr(terms, "variables"))[-(1:2)]
  names(variables) <- rownames(attr(terms, "factors"))[-1] %||%
    vapply(calls, deparse1, "")
  variables <- Map(by_unit, variables, list(response), names(variables))
  for (name in names(variables)[vapply(variables, NROW, 0) != n]) {
    abort("`", name, "` does not have one value for each observation.")
  }

  offsets <- variables[attr(terms, "offset") - 1]
  if (length(offsets) > 0 && kind_of(response) == "means") {
    abort("The means of units take no offset. Subtract it from the records.")
  }

  known_part <- Reduce(`+`, lapply(offsets, check_numeric, "offset"))
  abort_in_rows(
    is.infinite(known_part), "The offset is infinite", "Set those values to NA."
  )
  if (length(labels) == 0) {
    return(list(known_part = known_part))
  }

  members <- attr(terms, "factors")[-1, , drop = FALSE]
  crossed <- rowSums(members[, attr(terms, "order") > 1, drop = FALSE]) > 0
  for (name in names(variables)[crossed]) {
    variables[[name]] <- crossed_variable(variables[[name]], name, levels)
    levels[[name]] <- levels(variables[[name]])
  }

  columns <- do.call(c, lapply(labels, function(label) {
    inside <- members[, label] > 0
    if (sum(inside) == 1) {
      return(variables[inside])
    }
    interaction_columns(variables[inside], members[inside, label] == 2, label)
  }))
  list(
    covariates = as_frame(columns, n = n), levels = levels,
    known_part = known_part, warnings = slopes_warning(variables, members)
  )
}

# The levels of a large factor are shrunk, but their slopes are not.
slopes_warning <- function(variables, members) {
  is_large <- vapply(variables, nlevels, 0) > most_fixed_levels
  is_number <- !vapply(variables, is.factor, TRUE)
  has_slopes <- colSums(members[is_large, , drop = FALSE]) > 0 &
    colSums(members[is_number, , drop = FALSE]) > 0
  if (any(has_slopes)) {
    c(unshrunk_slopes = paste0(
      quoted(colnames(members)[has_slopes], "`"), " gives each of many levels ",
      "a slope of its own, and those are not shrunk. With few rows in a level ",
      "the estimates are then worse than without the term. Leave it out, or ",
      "use one slope for all the levels."
    ))
  }
}

crossed_variable <- function(variable, name, levels) {
  if (!is.null(dim(variable))) {
    return(variable)
  }

  variable <- read_covariate(variable, name)
  if (is.null(levels[[name]])) {
    return(if (is.factor(variable)) factor(variable) else variable)
  }

  known <- factor(variable, levels[[name]])
  abort_at(
    is.na(known) & !is.na(variable),
    paste0("`", name, "` has a level that the fit did not see"),
    paste0("Its levels are ", quoted(levels[[name]]), ".")
  )
  known
}

# As in model.matrix(), but many cells of factors make one more factor.
interaction_columns <- function(variables, all_levels, label) {
  sizes <- vapply(variables, function(each) max(nlevels(each), NCOL(each)), 0)
  all_factors <- all(vapply(variables, is.factor, TRUE))
  if (all_factors && prod(sizes) > most_fixed_levels) {
    cells <- do.call(paste, c(unname(variables), sep = ":"))
    cells[Reduce(`|`, lapply(variables, is.na))] <- NA
    return(stats::setNames(list(as_groups(cells)), label))
  }

  check_columns(prod(sizes))
  blocks <- Map(function(variable, name, full) {
    if (!is.factor(variable)) {
      return(split_columns(variable, name))
    }
    levels <- if (full) levels(variable) else levels(variable)[-1]
    indicators <- lapply(levels, function(level) as.double(variable == level))
    stats::setNames(indicators, sprintf("%s%s", name, levels))
  }, variables, names(variables), all_levels)
  Reduce(function(left, right) {
    pairs <- expand.grid(a = seq_along(left), b = seq_along(right))
    stats::setNames(
      Map(`*`, left[pairs$a], right[pairs$b]),
      paste(names(left)[pairs$a], names(right)[pairs$b], sep = ":")
    )
  }, blocks)
}

# The same for a formula fit, from a data frame of new rows.
new_formula_covariates <- function(lookup, data, response) {
  terms <- lookup$terms
  calls <- rebased_call(attr(terms, "predvars")[-2], data)
  absent <- absent_columns(calls, data, environment(terms))
  if (length(absent) > 0) {
    abort("`newdata` lacks the fit's column ", quoted(absent, "`"), ".")
  }

  data <- prepare_data(data, all.vars(calls), lookup$units)
  lapply(as.list(calls)[-1], warn_if_relative, data, environment(terms))
  variables <- evaluate_in(calls, data, environment(terms), "newdata")
  formula_covariates(terms, variables, response, lookup$levels)
}
