# Formulas, and arguments that are looked up in `data`.

# The values of the arguments that hold data, and a `lookup` that finds the same
# things in new data. `frame` is the estimator's, and `caller` its caller.
read_arguments <- function(frame, caller) {
  whole <- as_plain_frame(frame$data)
  if (!is.list(whole %||% list())) reject(whole, "data", "a data frame")
  names <- intersect(c("x", "s", "covariates", "labels", "df"), names(frame))
  calls <- lapply(stats::setNames(nm = names), function(name) {
    call <- do.call(substitute, list(as.name(name), frame))
    if (name == "labels") as_column(call, whole) else call
  })
  s_given <- !eval(quote(missing(s)), frame)
  data <- if (!is.null(whole)) {
    prepare_data(whole, unlist(lapply(calls, all.vars)))
  }
  values <- lapply(stats::setNames(nm = names), function(name) {
    value <- if (any(all.vars(calls[[name]]) %in% names(data))) {
      evaluate_in(calls[[name]], data, caller, name)
    } else {
      frame[[name]]
    }
    if (name != "x") {
      return(as_plain_frame(value))
    }
    check_not_frame(value)
    as_estimates(value)
  })
  formula <- inherits(values$x, "formula")
  if (formula || !is.null(data)) {
    values$lookup <- list(calls = Filter(is.language, calls))
    if (formula) values <- read_formula(values, whole)
    values$x <- with_row_names(values$x, data)
    found <- c(unlist(lapply(calls, all.vars)), all.vars(values$lookup$terms))
    values$lookup$units <- lapply(data[intersect(found, names(data))], unit_of)
    values$lookup$numbers <- row_numbers(whole)
    values$lookup$groups <- setdiff(names(attr(whole, "groups")), ".rows")
  }
  own <- if (is_escalc(whole)) lapply(escalc_columns(whole), as.name)
  values <- if (s_given) values else with_own_errors(values, whole, own)
  values$warnings <- c(
    values$warnings, argument_mistakes(values, calls, data, s_given),
    variance_mistake(calls$s, own[[2]]),
    shrunk_warning(frame$data, all.vars(calls$s))
  )
  values
}

# The estimates in one of metafor's tables come with their variances. `own`
# names those two columns.
with_own_errors <- function(values, data, own) {
  if (!is.null(own) && identical(values$lookup$calls$x, own[[1]])) {
    values$lookup$calls$s <- call("sqrt", own[[2]])
    values$s <- evaluate_in(values$lookup$calls$s, data, baseenv(), "s")
  }
  values
}

# A string that names a column stands for it.
as_column <- function(call, data) {
  named <- is.character(call) && isTRUE(call %in% names(data))
  if (named) as.name(call) else call
}

evaluate_in <- function(call, data, scope, name) {
  tryCatch(eval(call, data, scope), error = function(error) {
    abort("`", name, "` could not be evaluated: ", conditionMessage(error))
  })
}

# Missing codes and units are dealt with before any formula transforms a column.
prepare_data <- function(data, variables, units = NULL) {
  for (name in intersect(variables, names(data))) {
    column <- data[[name]]
    if (!is.object(column)) next
    column <- without_missing_codes(column)
    if (inherits(column, "integer64")) column <- plain_values(column, name)
    if (!is.null(units[[name]]) && !is.null(unit_of(column))) {
      column <- in_unit(column, units[[name]], name, "the fit's column")
    }
    data[[name]] <- column
  }
  data
}

with_row_names <- function(x, data) {
  labels <- if (is.data.frame(data)) row_labels(data)
  if (is_estimates(x)) {
    if (is.null(x$shape) && length(labels) == length(x$x)) {
      x$shape <- list(names = labels)
    }
  } else if (is.null(row_labels(x)) && length(labels) == length(x)) {
    names(x) <- labels
  }
  x
}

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
    calls[[k + 1]] <- stats::makepredictcall(variables[[k]], calls[[k + 1]])
  }
  attr(terms, "predvars") <- calls
  values$x <- as_estimates(variables[[1]])
  values$warnings <- two_column_mistake(values$x)
  values$lookup$calls$x <- terms[[2]]
  values$lookup$terms <- with_light_scope(terms, names(data))
  n <- NROW(if (is_estimates(values$x)) values$x$x else values$x)
  crossed <- formula_covariates(terms, variables[-1], n)
  if (!is.null(values$warnings) && length(crossed$covariates) > 0) {
    abort(values$warnings)
  }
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

check_formula <- function(formula, data) {
  if (length(formula) != 3) {
    abort("`x` needs the estimates on the left of its `~`, as in `lift ~ z`.")
  }
  if ("|" %in% all.names(formula[[3]])) {
    abort(
      "`x` cannot have a `|` in its formula. Name the factor alone: one with ",
      "many or small levels is shrunk as a random effect."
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
# `known_part` of each value.
formula_covariates <- function(terms, variables, n, levels = list()) {
  labels <- attr(terms, "term.labels")
  calls <- as.list(attr(terms, "variables"))[-(1:2)]
  names(variables) <- rownames(attr(terms, "factors"))[-1] %||%
    vapply(calls, deparse1, "")
  for (name in names(variables)[vapply(variables, NROW, 0) != n]) {
    abort("`", name, "` does not have one value for each observation.")
  }
  offsets <- variables[attr(terms, "offset") - 1]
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
  covariates <- as_frame(columns, n = n)
  list(covariates = covariates, levels = levels, known_part = known_part)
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
  if (all(vapply(variables, is.factor, TRUE)) && prod(sizes) > 12) {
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
new_formula_covariates <- function(lookup, data) {
  terms <- lookup$terms
  calls <- attr(terms, "predvars")[-2]
  check_variables(calls, data, environment(terms))
  data <- prepare_data(data, all.vars(calls), lookup$units)
  variables <- evaluate_in(calls, data, environment(terms), "newdata")
  formula_covariates(terms, variables, nrow(data), lookup$levels)
}

# Only a constant may come from outside the new data.
check_variables <- function(calls, data, scope) {
  absent <- Filter(function(name) {
    value <- get0(name, scope)
    !is.atomic(value) || length(value) != 1
  }, setdiff(all.vars(calls), names(data)))
  if (length(absent) > 0) {
    abort("`newdata` lacks the fit's column ", quoted(absent, "`"), ".")
  }
}
