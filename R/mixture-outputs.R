# The parts of a mixture fit that its `output` asks for.

# The columns of the posterior, named by the outputs that ask for them.
posterior_outputs <- c(
  posterior_mean = "mean", posterior_sd = "sd",
  posterior_second_moment = "second_moment", lfsr = "lfsr"
)
mixture_outputs <- c(
  "data", names(posterior_outputs), "fitted_g", "log_likelihood",
  "posterior_sampler"
)

posterior_columns <- function(output) {
  unname(posterior_outputs[intersect(names(posterior_outputs), output)])
}

solver_outputs <- c(
  "posterior_mean", "posterior_second_moment", "fitted_g", "log_likelihood"
)

add_outputs <- function(fit, data, output) {
  observed <- fit$observed
  likelihood <- "log_likelihood" %in% output
  if (!has_rows(fit)) {
    if ("posterior_sampler" %in% output) {
      abort_needs_rows("`output = \"posterior_sampler\"`")
    }
    if (likelihood) fit$log_likelihood <- logLik(fit)
    return(fit)
  }
  if ("posterior_sampler" %in% output) fit$posterior_sampler <- sampler_for(fit)
  if ("data" %in% output) {
    fit$data <- as_stored_frame(data_columns(observed), observed)
  }

  columns <- posterior_columns(output)
  together <- likelihood && is.null(observed$heaped)
  values <- posterior_of(
    fit, observed, c(columns, if (together) "log_likelihood"),
    rows = all_rows(data)
  )
  if (length(columns) > 0) {
    fit[["posterior"]] <- as_stored_frame(values[columns], observed)
  }
  if (likelihood) {
    value <- values$log_likelihood %||% log_likelihood(fit$model, data$rows)
    fit$log_likelihood <- as_log_lik(value, fit)
  }
  fit
}

# A saved fit carries this closure, so it calls nothing but the public API.
sampler_for <- function(fit) {
  force(fit)
  function(nsamp) stats::simulate(fit, nsim = nsamp)
}
