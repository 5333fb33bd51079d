#' Fit and apply an estimator, one chunk of data at a time
#'
#' `sketch_chunks()` reads each chunk with your function and merges their
#' sketches; pass the result to [ebnm_kernel()] or [ebnm_mixture()].
#' `predict_chunks()` reads each chunk again, applies the fit, and hands the
#' estimates to your second function. A process holds one chunk at a time.
#'
#' A chunk that fails, or a worker that dies, gives an error that names the
#' chunk. Nothing is ever fitted to part of the data.
#'
#' @section Workers:
#' With the packages future and future.apply installed, the work follows
#' [future::plan()], so one script runs in one process, on local workers or on a
#' cluster. Without them it runs in sequence. Every worker needs ebkernel
#' installed, and uses one thread unless `options(ebkernel.threads)` is set
#' there. Progress is reported to progressr if that is in use. Each chunk has
#' its own seed, so after [set.seed()] any random numbers that your functions
#' draw are the same under every plan.
#'
#' @param chunks List or vector with an element for each chunk, such as its file
#'   name.
#' @param read Function of one element of `chunks`. It returns a numeric vector,
#'   or a list or data frame with `x` and perhaps `s` and `df`. For
#'   `predict_chunks()` it may also hold `covariates`, or be a data
#'   frame that [predict()][predict.ebkernel_fit] takes.
#' @param s Number: the standard error for chunks that bring none. For
#'   `predict_chunks()`, `NULL` means the fit's own.
#' @param fit A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param write Function of two arguments: the data frame that
#'   [predict()][predict.ebkernel_fit] gives for a chunk, and that element of
#'   `chunks`. What it returns is kept, so for large data return little.
#' @param output,level,df A character vector, a number and a number, or `NULL`,
#'   as for [predict()][predict.ebkernel_fit].
#' @return `sketch_chunks()` returns an [ebnm_sketch()]. `predict_chunks()`
#'   returns a list of what `write` returned, in the order of `chunks`.
#' @seealso [ebnm_sketch()]; `vignette("large-data")`.
#' @examples
#' files <- replicate(3, tempfile(fileext = ".rds"))
#' for (file in files) saveRDS(rnorm(1e4, rt(1e4, df = 3)), file)
#'
#' fit <- ebnm_kernel(sketch_chunks(files, readRDS))
#' predict_chunks(fit, files, readRDS, function(estimates, file) {
#'   range(estimates$mean)
#' })
#' unlink(files)
#' @export
sketch_chunks <- function(chunks, read, s = 1) {
  check_chunks(chunks)

  # A chunk's range of degrees of freedom waits until all are merged.
  merge <- function(parts) {
    df <- unlist(lapply(parts, `[[`, "range_of_df"))
    merged <- do.call(c, parts)
    merged$range_of_df <- if (length(df) > 0) range(df)
    merged
  }
  sketch <- merge(run_tasks(
    chunks, sketch_task(check_function(read, "read"), s), chunk_label(chunks),
    list(read),
    # Merging every so often bounds the memory.
    fold = merge
  ))
  df <- sketch$range_of_df
  sketch$range_of_df <- NULL
  if (isTRUE(df[1] < Inf)) sketch$df <- df[1]
  if (isTRUE(df[1] < df[2])) {
    warn(
      "unused_df",
      "A sketch has one `df`, but the chunks' run from ", number(df[1]), " to ",
      number(df[2]), ". The least is used for every row, which is cautious."
    )
  }
  warn_infinite(sketch$counts)
  sketch
}

#' @rdname sketch_chunks
#' @export
predict_chunks <- function(fit, chunks, read, write, s = NULL, output = NULL,
                           level = NULL, df = NULL) {
  if (!inherits(fit, "ebkernel_fit")) {
    reject(fit, "fit", "a fit from `ebnm_kernel()` or `ebnm_mixture()`")
  }

  fit <- check_fit(fit, "fit")
  columns <- predicted_columns(fit, output)
  options <- list(s = s, df = df, columns = columns)
  options$level <- check_level(fit, level)
  check_chunks(chunks)

  # The workers need the rule, not the rows.
  fit[c("observed", "posterior", "data", "posterior_sampler")] <- list(NULL)
  fit$source <- "sketch"
  task <- predict_task(
    fit, check_function(read, "read"), check_function(write, "write"), options
  )
  results <- run_tasks(chunks, task, chunk_label(chunks), list(read, write))
  stats::setNames(results, names(chunks))
}

check_chunks <- function(chunks) {
  if (!(is.atomic(chunks) || is.list(chunks)) || is.data.frame(chunks) ||
        length(chunks) == 0) {
    reject(chunks, "chunks", "a list or vector of at least one chunk")
  }
}

chunk_label <- function(chunks) {
  function(at) {
    labels <- vapply(at, function(k) {
      name <- names(chunks)[k] %||% ""
      if (is.na(name) || name == "") name <- chunks[[k]]
      named <- is.atomic(name) && length(name) == 1
      paste0("chunk ", k, if (named) paste0(" (", format(name), ")"))
    }, "")
    first_ten(labels)
  }
}

read_chunk <- function(data, s, df = NULL) {
  data <- as_estimates(data)
  plain <- is.atomic(data) && is.numeric(unclass(data))
  if (plain || is_estimates(data)) data <- list(x = data)
  if (!is.list(data) || is.null(data[["x"]])) {
    abort(
      "`read` must return a numeric vector, or a list with `x` and perhaps ",
      "`s`, not ", describe(data), if (is.list(data)) " without `x`", "."
    )
  }
  if (is_estimates(data[["x"]])) s <- NULL
  list(
    x = data[["x"]], s = data[["s"]] %||% s, df = data[["df"]] %||% df,
    covariates = data[["covariates"]]
  )
}

# The tasks are built apart, so that they carry only their own arguments.
sketch_task <- function(read, s) {
  list(read, s)
  function(chunk) {
    data <- read_chunk(read(chunk), s)
    if (!is.null(data$covariates)) abort_needs_rows("`covariates`")
    sketch <- sketch_data(data$x, data$s)
    df <- if (is.numeric(data$df) && sketch$kind == "estimates") data$df
    df <- df[which(df > 0)]
    sketch$range_of_df <- if (length(df) > 0) range(df)
    sketch
  }
}

predict_task <- function(fit, read, write, options) {
  list(fit, read, write, options)
  function(chunk) {
    given <- read(chunk)
    if (!is.null(fit[["lookup"]])) given <- as_plain_frame(given)
    by_name <- !is.null(fit[["lookup"]]) || !is.null(fit$regression)
    if (is.data.frame(given) && by_name && is.null(given[["covariates"]])) {
      given <- c(list(x = given), options[c("s", "df")])
    } else {
      given <- read_chunk(given, options[["s"]], options$df)
      # A column of that name means nothing to a fit whose s was known.
      if (!has_estimated_s(fit)) given["df"] <- options["df"]
    }
    frame <- list2env(list(
      newdata = given$x, s = given[["s"]], df = given$df,
      covariates = given$covariates
    ))
    observed <- read_new_data(fit, frame, globalenv())
    estimates <- answers_of(fit, options$columns, options$level, observed)
    write(as_frame(estimates, observed), chunk)
  }
}
