# Other packages' results, as the tables that they hold. The fields that are
# used are listed in help("from_counts").

# The value itself, unless it is such a result.
as_estimates <- function(value) {
  if (!is.object(value)) {
    return(value)
  }

  for (class in intersect(class(value), names(calls_needed))) {
    abort("A ", class, " holds no standard errors. Use ", calls_needed[class])
  }

  if (inherits(value, c("lm", "merMod", "lmerMod", "glmerMod", "lme"))) {
    abort(
      "`x` is a fitted regression, and not a table of estimates. For the ",
      "means of its groups, give the records to `from_records()`. For ",
      "coefficients, give unshrunk ones with their standard errors."
    )
  }

  if (inherits(value, "MArrayLM")) {
    from_limma(value)
  } else if (inherits(value, "DESeqResults")) {
    from_deseq2(value)
  } else if (inherits(value, "rma")) {
    labels <- if (!value$slab.null) value$slab
    from_variances(value$yi.f, value$vi.f, labels, value[["outdat.f"]])
  } else if (is_escalc(value)) {
    own <- unclass(value)[escalc_columns(value)]
    from_variances(own[[1]], own[[2]], slab_of(value), value)
  } else {
    value
  }
}

calls_needed <- c(
  DESeqDataSet = "`ebnm_mixture(DESeq2::results(DESeq2::DESeq(object)))`.",
  DGEGLM = paste(
    "`test <- edgeR::glmQLFTest(object)`, and then",
    "`ebnm_mixture(from_p(logFC, PValue), data = topTags(test, n = Inf))`."
  ),
  vapply(c("TopTags", "DGELRT", "DGEExact"), function(class) {
    "`ebnm_mixture(from_p(logFC, PValue), data = topTags(test, n = Inf))`."
  }, "")
)

# The raw sigma is taken, since the fit moderates it itself. Weights make
# `stdev.unscaled` differ between genes, as voom's do.
from_limma <- function(fit) {
  changes <- as.matrix(fit$coefficients)
  if (ncol(changes) != 1) {
    abort(
      "This limma fit has ", ncol(changes), " coefficients. Choose one, as in ",
      "`fit[, ", deparse(colnames(changes)[ncol(changes)] %||% 2), "]`."
    )
  }

  df <- as.double(fit$df.residual)
  unscaled <- as.double(fit$stdev.unscaled)
  s <- replace(fit$sigma, df == 0, 0) * unscaled
  varies <- function(values) length(unique(signif(values, 9))) > 1
  trend <- varies(fit$s2.prior %||% 0)
  new_estimates(
    "estimates", changes, as.double(changes), unname(s),
    df = if (varies(df)) df else df[1], maker = "limma",
    annotation = annotation_of(fit$genes), design = list(
      unscaled = unscaled,
      level = if (varies(unscaled) || trend) unname(fit$Amean)
    )
  )
}

# The columns of the tables of results, which the genes' own must not repeat.
result_columns <- c(
  "row", "name", "x", "s", "mean", "sd", "second_moment", "lfsr", "svalue",
  "lfdr", "qvalue"
)

annotation_of <- function(genes) {
  if (is.data.frame(genes)) {
    distinct <- make.unique(c(result_columns, names(genes)))
    stats::setNames(genes, distinct[-seq_along(result_columns)])
  }
}

# DESeq2 withholds the p-value of a gene that has an outlying count.
from_deseq2 <- function(results) {
  frame <- as_plain_frame(results)
  x <- with_row_names(frame[["log2FoldChange"]], frame)
  x[which(is.na(frame[["pvalue"]]))] <- NA
  new_estimates(
    "estimates", x, check_numeric(x, "log2FoldChange"),
    check_numeric(frame[["lfcSE"]], "lfcSE"),
    maker = "DESeq2", warnings = shrunk_warning(results)
  )
}

# For results of DESeq2, or for a call that names these `columns`.
shrunk_warning <- function(results, columns = NULL) {
  shrunk <- if (inherits(results, "DESeqResults")) {
    any(grepl("[(](MAP|MMSE)[)]", results@elementMetadata$description))
  }

  if (isTRUE(shrunk) || any(columns %in% c("condsd", "PosteriorSD"))) {
    c(shrunk_already = paste(
      "These estimates are shrunk already, as those of `lfcShrink()` or",
      "`ranef()` are. To shrink them again makes the intervals too short. Give",
      "unshrunk ones, such as those of `results()` or each group's own mean."
    ))
  }
}

# The other `columns` may hold the counts behind the estimates.
from_variances <- function(yi, vi, labels, columns) {
  x <- check_numeric(yi, "yi")
  named <- stats::setNames(x, if (is.character(labels)) labels)
  new_estimates(
    "estimates", named, x, sqrt(check_numeric(vi, "vi")),
    conditional = conditional_from_columns(yi, vi, columns),
    of_counts = if (!is.null(measure_of(yi))) TRUE
  )
}

# Some of dplyr's verbs drop the class, but leave the attributes of the column.
is_escalc <- function(table) {
  if (inherits(table, "escalc")) {
    return(TRUE)
  }

  is.data.frame(table) && !is.null(attr(table[["yi"]], "measure")) &&
    !is.null(table[["vi"]])
}

escalc_columns <- function(table) {
  c(attr(table, "yi.names")[1] %||% "yi", attr(table, "vi.names")[1] %||% "vi")
}

# dplyr's verbs leave the studies' labels as they were. They are out of date if
# their number is wrong, or if they hold a column's text in another order.
slab_of <- function(table) {
  labels <- attr(table[[escalc_columns(table)[1]]], "slab")
  if (length(labels) != nrow(table)) {
    return(row_labels(table))
  }

  # A column that holds the same labels has them in the right order.
  text <- as_labels(labels)
  copies <- Filter(function(column) {
    is.atomic(column) && !anyDuplicated(column) &&
      setequal(as_labels(column), text)
  }, unclass(table))
  if (length(copies) > 0) {
    agrees <- function(column) identical(as_labels(column), text)
    return(as_labels(Find(agrees, copies) %||% copies[[1]]))
  }

  some <- spaced(nrow(table), 50)
  is_moved <- function(column) {
    parts <- as.character(column)[some]
    within <- function(text) mapply(grepl, parts, text, fixed = TRUE)
    isTRUE(all(within(toString(labels))) && !all(within(labels[some])))
  }
  is_text <- function(column) is.character(column) || is.factor(column)
  stale <- any(vapply(Filter(is_text, unclass(table)), is_moved, TRUE))
  if (stale) row_labels(table) else text
}

# An S4 DataFrame, or edgeR's results, as a data frame; anything else as it is.
as_plain_frame <- function(data) {
  if (inherits(data, c("TopTags", "DGELRT", "DGEExact"))) {
    data$table
  } else if (isS4(data) && inherits(data, "DataFrame")) {
    as.data.frame(data, optional = TRUE)
  } else {
    data
  }
}
