# Other packages' results, as the tables that they hold.

# The value itself, unless it is such a result.
as_estimates <- function(value) {
  if (!is.object(value)) {
    value
  } else if (inherits(value, "MArrayLM")) {
    from_limma(value)
  } else if (inherits(value, "DESeqResults")) {
    from_deseq2(as_plain_frame(value))
  } else if (inherits(value, "escalc")) {
    from_escalc(value)
  } else {
    value
  }
}

# The raw standard errors are taken, since the fit moderates them itself.
from_limma <- function(fit) {
  changes <- as.matrix(fit$coefficients)
  if (ncol(changes) != 1) {
    abort(
      "This limma fit has ", ncol(changes), " coefficients. Choose one, as in ",
      "`fit[, ", deparse(colnames(changes)[ncol(changes)] %||% 2), "]`."
    )
  }
  df <- as.double(fit$df.residual)
  if (length(unique(df)) == 1) df <- df[1]
  s <- as.double(fit$sigma * fit$stdev.unscaled)
  new_estimates("estimates", changes, as.double(changes), s, df = df)
}

from_deseq2 <- function(results) {
  x <- with_row_names(results[["log2FoldChange"]], results)
  s <- check_numeric(results[["lfcSE"]], "lfcSE")
  new_estimates("estimates", x, check_numeric(x, "log2FoldChange"), s)
}

from_escalc <- function(table) {
  column <- function(usual) {
    table[[attr(table, paste0(usual, ".names"))[1] %||% usual]]
  }
  x <- check_numeric(column("yi"), "yi")
  labels <- attr(column("yi"), "slab") %||% row_labels(table)
  named <- stats::setNames(x, if (is.character(labels)) labels)
  new_estimates("estimates", named, x, sqrt(check_numeric(column("vi"), "vi")))
}

# An S4 DataFrame as a data frame; anything else as it is.
as_plain_frame <- function(data) {
  if (isS4(data) && inherits(data, "DataFrame")) {
    as.data.frame(data, optional = TRUE)
  } else {
    data
  }
}
