# Fitting again with other arguments.

#' @rdname ebkernel-fit
#' @export
update.ebkernel_fit <- function(object, formula., ..., # nolint
                                evaluate = TRUE) {
  object <- check_fit(object)
  call <- object[["call"]] %||% abort(
    "`object` is in format 1, which kept no call. Call the estimator again."
  )
  if (!missing(formula.)) {
    terms <- object[["lookup"]]$terms %||% implied_formula(call)
    call$x <- stats::update(stats::formula(terms), formula.)
    scope <- environment(terms)

    # New variables are found where `update()` was called.
    environment(call$x) <- list2env(
      if (identical(scope, topenv(scope))) list() else as.list(scope),
      parent = parent.frame()
    )
  }

  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > sum(nzchar(names(changes)))) {
    abort("Name each argument that `update()` is to change.")
  }

  call <- as.call(utils::modifyList(as.list(call), as.list(changes)))
  for (name in names(Filter(is_omitted, as.list(call)))) {
    call[[name]] <- kept_argument(object, call, name) %||% abort(
      "The fit kept no copy of `", name, "`. Give it to `update()` again."
    )
  }
  if (check_flag(evaluate, "evaluate")) eval(call, parent.frame()) else call
}

# The value of an argument that the fit's `call` omits, or NULL if the fit does
# not hold it as it was given.
kept_argument <- function(fit, call, name) {
  observed <- fit$observed
  if (name == "labels") {
    return(observed$shape[["names"]])
  }
  if (is.null(observed) || fit$measurement$kind != "estimates") {
    return(NULL)
  }

  # A table that brought its own s was more than its x.
  plain_x <- !is.null(call[["s"]]) || identical(observed$s, 1)
  switch(name,
    x = if (plain_x) with_shape(observed$x, observed),
    s = observed$s,
    df = observed$df
  )
}

# For a call that named its estimates, and had no covariates.
implied_formula <- function(call) {
  if (!is.null(call$covariates) || is_omitted(call$x)) {
    abort("`object` was fitted with no formula. Name the argument to change.")
  }
  stats::as.formula(call("~", call$x, 1), globalenv())
}

is_omitted <- function(argument) identical(argument, as.name("<omitted>"))

# do.call() puts values in a call, and they are not kept.
light_call <- function(call, estimator) {
  call[[1]] <- call("::", quote(ebkernel), as.name(estimator))
  for (k in seq_along(call)[-1]) {
    value <- call[[k]]

    # A formula is kept as its text, without the frame that it was made in.
    if (inherits(value, "formula")) call[[k]] <- as.call(as.list(value))
    heavy <- is.list(value) || (is.numeric(value) && length(value) > 1)
    if (heavy || (is.atomic(value) && length(value) > 10)) {
      call[[k]] <- as.name("<omitted>")
    }
  }
  call
}
