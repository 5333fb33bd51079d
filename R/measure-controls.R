# Controls that several rows share (fitting.md). Each row's own likelihood
# counts the error of its control in full. What is left to allow for is that the
# fit must not take that error for an effect which the rows have in common.

# The `controls` of a table: each row's control `events` and `size`, the sd of
# the part of its error that comes from them as a `share` of its s, and, if any
# are shared, their `id`s as whole numbers.
new_controls <- function(arm, s, names) {
  error <- sqrt(1 / (arm$events + 0.5) - 1 / (arm$size + 1))
  controls <- c(arm, list(share = pmin(error / s, 1)))
  controls$named <- !is.null(names)
  controls$id <- if (is.null(names)) {
    matching_controls(arm)
  } else {
    named_controls(arm, names)
  }
  controls
}

# A row with a missing name shares its control with no other.
named_controls <- function(arm, names) {
  if (!is.atomic(names)) reject(names, "control", "a vector or a factor")
  n <- length(arm$events)
  names <- rep_len(check_length(names, "control", n, "events"), n)
  first <- ifelse(is.na(names), seq_len(n), match(names, names))

  abort_in_rows(
    arm$events != arm$events[first] | arm$size != arm$size[first],
    "`control` names a control that had other counts in an earlier row",
    "Give each control a name of its own."
  )
  if (anyDuplicated(first) > 0) first
}

# The significance level for matches that chance does not explain.
match_level <- 0.01

# Rows of one `block` share a control if they have its counts, and such matches
# are too many for chance. Else NULL.
matching_controls <- function(arm, block = 0) {
  block <- rep_len(block, length(arm$events))
  known <- which(!is.na(arm$events + arm$size + block))

  # Each row is compared with the last one whose control had the same size.
  at <- known[order(block[known], arm$size[known], method = "radix")]
  comparable <- c(FALSE, diff(block[at]) == 0 & diff(arm$size[at]) == 0)
  matched <- comparable & c(FALSE, diff(arm$events[at]) == 0)

  # No rate makes a count likelier than its own rate does.
  size <- round(arm$size[at[comparable]])
  events <- pmin(round(arm$events[at[comparable]]), size)
  chance <- stats::dbinom(events, size, events / pmax(size, 1))
  if (!is_beyond_chance(sum(matched), sum(comparable), mean(chance))) {
    return(NULL)
  }

  # Different controls have the same counts by chance too. If the matching rows
  # are neighbours more often than a random order gives, the runs of neighbours
  # tell the controls apart.
  by_counts <- same_counts(arm, block, known)
  rows <- tabulate(by_counts[known])
  random_order <- sum(rows * (rows - 1)) / length(known) / (length(known) - 1)
  follows <- c(FALSE, diff(by_counts) == 0)
  if (is_beyond_chance(sum(follows), length(known) - 1, random_order)) {
    return(cumsum(!follows))
  }
  by_counts
}

is_beyond_chance <- function(successes, trials, chance) {
  successes > 0 &&
    stats::pbinom(successes - 1, trials, chance, FALSE) < match_level
}

# For each row, the position of one of the `known` rows of its block that has
# the same counts.
same_counts <- function(arm, block, known) {
  at <- known[order(block[known], arm$size[known], arm$events[known])]
  starts <- c(
    TRUE,
    diff(block[at]) != 0 | diff(arm$size[at]) != 0 | diff(arm$events[at]) != 0
  )
  replace(seq_along(block), at, at[starts][cumsum(starts)])
}

# The levels of a factor among the covariates can show matches that the whole
# table hides, and tell apart controls whose counts are equal by chance.
controls_within <- function(controls, columns) {
  if (is.null(controls) || controls$named) {
    return(controls)
  }

  count <- function(id) length(unique(id))
  for (column in Filter(is.factor, columns)) {
    id <- matching_controls(controls, as.integer(column))
    one_in_each <- !is.null(id) && count(id) <= nlevels(column)
    if (one_in_each && count(controls$id) != 1) controls$id <- id
  }
  controls
}

# A coefficient for so few controls would be mostly their error.
least_controls_in_level <- 10

# Whether a factor's levels should be random effects for that reason.
has_few_controls <- function(column, controls) {
  if (is.null(controls$id)) {
    return(FALSE)
  }

  cells <- length(unique(cell_numbers(as.integer(column), controls$id)))
  crossed <- cells > 1.5 * length(unique(controls$id))
  !crossed && cells < least_controls_in_level * length(unique(column))
}

cell_numbers <- function(level, id) {
  level + as.double(max(level, 0, na.rm = TRUE)) * id
}

# For each of the `groups`, numbered from 1 to `count`: the sum of the products
# of `loadings` over the ordered pairs of its rows that share a control.
shared_products <- function(loadings, id, groups, count) {
  cell <- cell_numbers(groups, id)
  sums <- rowsum(cbind(loadings, loadings^2), cell, reorder = FALSE)
  group_sums(sums[, 1]^2 - sums[, 2], groups[!duplicated(cell)], count)
}

group_sums <- function(values, groups, count) {
  c(rowsum(c(values, numeric(count)), c(groups, seq_len(count))))
}

# Adds what the core needs to know about shared controls: the `shared_s` and
# `control_s` of the rows, the `design_effect` of each column of the covariates,
# and the `shared_s` of each factor's levels.
with_shared_errors <- function(observed) {
  controls <- observed$controls
  used <- if (!is.null(controls$id)) rows_of_kind(raw_rows(observed), "used")
  n <- length(used)
  if (n < 2) {
    return(observed)
  }

  s <- observed$supplied$s[used]
  share <- controls$share[used]
  id <- controls$id[used]
  correlation <- shared_products(share, id, rep(1, n), 1) / n / (n - 1)
  is_shared <- id %in% id[duplicated(id)]
  errors <- list(
    shared_s = stats::median(s) * sqrt(max(correlation, 0)),
    control_s = stats::median(s) * sqrt(mean(share^2 * is_shared))
  )
  observed$supplied[names(errors)] <- errors
  observed$conditional[names(errors)] <- errors

  for (k in seq_along(observed$covariates$columns)) {
    values <- column_values(observed$covariates$columns[[k]], used)
    scores <- (values - stats::weighted.mean(values, 1 / s^2)) / s
    products <- shared_products(scores * share, id, rep(1, n), 1)
    observed$covariates$columns[[k]]$design_effect <-
      max(1 + products / sum(scores^2), 1, na.rm = TRUE)
  }

  # A level's mean weights its rows by their precision.
  for (k in seq_along(observed$covariates$factors)) {
    factor <- observed$covariates$factors[[k]]
    level <- pmin(factor$values[used], factor$levels)
    products <- shared_products(share / s, id, level, factor$levels)
    precision <- pmax(group_sums(1 / s^2, level, factor$levels), 1e-300)
    if (any(products > 1e-9 * precision)) {
      factor$shared_s <- sqrt(pmax(products, 0)) / precision
      observed$covariates$factors[[k]] <- factor
    }
  }
  observed
}

describe_controls <- function(fit) {
  controls <- fit$observed$controls
  if (!is.null(controls$id) && !is_kernel_fit(fit)) {
    paste0(
      "The rows share ", counted(length(unique(controls$id)), "control"), ", ",
      "whose error is allowed for.",
      if (!controls$named) " To say which rows share one, give `control`."
    )
  }
}
