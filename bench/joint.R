# Several conditions at once, beside mashr.
source("bench/common.R")
source("bench/joint-designs.R")
library(ebkernel)
options(ebkernel.threads = 1, warn = -1)

# The steps of mashr's vignettes: the errors' correlation from the null rows,
# and canonical covariances with ones that are learnt from the strong rows.
run_mashr <- function(x, s, error_cor = NULL) {
  loadNamespace("mashr")
  seconds <- system.time({
    data <- mashr::mash_set_data(unname(x), unname(s))
    if (is.null(error_cor)) {
      error_cor <- tryCatch(
        mashr::estimate_null_correlation_simple(data),
        error = function(error) diag(ncol(x))
      )
    }
    data <- mashr::mash_update_data(data, V = unname(error_cor))

    strong <- mashr::get_significant_results(mashr::mash_1by1(data))
    if (length(strong) < 20) strong <- head(order(-rowSums((x / s)^2)), 50)
    starts <- mashr::cov_pca(data, min(ncol(x), 5), strong)
    learnt <- mashr::cov_ed(data, starts, strong)
    fit <- mashr::mash(data, c(learnt, mashr::cov_canonical(data)))
  })[["elapsed"]]
  list(mean = ashr::get_pm(fit), lfsr = ashr::get_lfsr(fit), seconds = seconds)
}

judge_joint <- function(made) {
  fit <- ebnm_joint(made$x, made$s)
  unfiltered <- replace(fit, "null", "theoretical")
  pair <- joint_contrasts(fit, c(1, -1, numeric(ncol(made$x) - 2)))
  c(
    error = total_error(coef(fit), made),
    cover = 100 * joint_coverage(fit, made$mu),
    pair = 100 * joint_coverage(pair, round(made$mu[, 1] - made$mu[, 2], 7)),
    wrong = 100 * joint_wrong_signs(fit, made$mu),
    unfiltered = 100 * joint_wrong_signs(unfiltered, made$mu),
    found = nrow(discoveries(fit)), all = nrow(discoveries(unfiltered))
  )
}

judge_mashr <- function(made) {
  fit <- in_child(run_mashr, made$x, made$s)
  in_order <- order(fit$lfsr)
  running <- cumsum(fit$lfsr[in_order]) / seq_along(in_order)
  found <- in_order[running <= 0.05]
  c(
    ratio = total_error(fit$mean, made) /
      total_error(bayes_conditions(made), made),
    wrong = 100 * mean(sign(fit$mean[found]) != sign(made$mu[found]))
  )
}

known <- c(joint_designs, harder_designs)
ours <- on_cores(c(known, broken_designs), function(draw) {
  averaged(10, function() {
    made <- draw()
    found <- judge_joint(made)
    is_known <- any(vapply(known, identical, TRUE, draw))
    best <- if (is_known) total_error(bayes_conditions(made), made) else NA
    c(found, ratio = found[["error"]] / best)
  })
})
theirs <- on_cores(joint_designs, function(draw) {
  averaged(2, function() judge_mashr(draw()))
})
main <- names(joint_designs)

cat("## Several conditions\n\n")
write_text(
  "`ebnm_joint()` in 10 draws of each design, and mashr in the first two. The",
  "error is over that of the Bayes estimate, which knows the true prior. Wrong",
  "signs are among the discoveries at 5%, without the Benjamini-Hochberg",
  "filter, which mashr does not have."
)
write_rows(
  "Design", theirs,
  "Error" = with_se(ours[main, ], "ratio", 3),
  "mashr's error" = with_se(theirs, "ratio", 2),
  "Wrong signs, %" = with_se(ours[main, ], "unfiltered"),
  "mashr's, %" = with_se(theirs, "wrong")
)
write_text(
  "The defaults on those designs and on harder ones. The last three break the",
  "model or have no simple Bayes estimate. Coverage is of 90% intervals, for",
  "the cells and for the difference between the first two conditions."
)
write_rows(
  "Design", ours,
  "Error" = sub("NA", "", fixed(ours[, "ratio"], 2)),
  "Coverage, %" = with_se(ours, "cover"),
  "Of differences, %" = with_se(ours, "pair"),
  "Wrong signs, %" = with_se(ours, "wrong"),
  "Discoveries that the filter keeps, %" =
    fixed(100 * ours[, "found"] / ours[, "all"], 0)
)
check_target("Mean error over Bayes", mean(ours[main, "ratio"]), 1.04)
check_target("Worst error over Bayes", ours[main, "ratio"], 1.08)
check_target("Wrong signs", ours[main, "unfiltered"], 8)
check_target("Coverage", ours[main, "cover"], at_least = 87)

shapes <- list(c(50, 3, 0), c(500, 4, 0), c(2000, 4, 0.5), c(1000, 10, 0))
noise <- on_cores(shapes, function(shape) {
  replicate(50, {
    made <- draw_conditions(shape[1], list(all_zero(1, shape[2])), shape[3])
    nrow(discoveries(ebnm_joint(made$x, made$s))) > 0
  })
})
write_text(
  "Of", length(noise), "tables of pure noise, with 50 to 2,000 rows,",
  sum(noise), "gave a discovery."
)
check_target("Noise with a discovery", mean(noise), 0.1)

# For each split, our errors and then mashr's.
real_errors <- function(make, splits) {
  on_cores(seq_len(splits), function(split) {
    table <- make()
    fit <- if (is.null(table$limma)) {
      ebnm_joint(table$x, table$s, error_cor = table$error_cor)
    } else {
      ebnm_joint(table$limma)
    }
    peer <- in_child(run_mashr, table$x, table$s, table$error_cor)
    c(table$score(coef(fit)), table$score(peer$mean))
  })
}

stages <- real_errors(stages_table, 12)
real <- t(vapply(list(
  "Users' ratings of five genres" = real_errors(genres_table, 6),
  "Classes in two subjects, correlation given" = real_errors(classes_table, 6),
  "Genes in five stages of leukaemia" = stages[, c(1, 3)],
  "Differences between those stages" = stages[, c(2, 4)]
), function(errors) {
  means <- colMeans(errors)
  ratio <- means[1] / means[2]
  spread <- sd(errors[, 1] - ratio * errors[, 2]) / means[2]
  c(means, ratio, spread / sqrt(nrow(errors)))
}, c(ours = 0, mashr = 0, ratio = 0, "ratio se" = 0)))

write_text(
  "Real tables, in 6 random splits, or 12 for the genes. Errors are against",
  "the held-out records, as shares of the raw estimates' error."
)
write_rows(
  "Table", real,
  "ebkernel" = fixed(real[, "ours"], 3), "mashr" = fixed(real[, "mashr"], 3),
  "Ratio" = with_se(real, "ratio", 2)
)
limits <- c(0.85, 1.02, 1.05, 0.85)
for (k in 1:4) check_target(rownames(real)[k], real[k, "ratio"], limits[k])

options(ebkernel.threads = 2)
set.seed(1)
sizes <- data.frame(
  rows = c(4000, 1e4, 1e5, 1e6, 4000), conditions = c(8, 10, 10, 10, 50),
  with_mashr = c(TRUE, TRUE, FALSE, FALSE, TRUE)
)
mashr_limit <- 300
costs <- t(mapply(function(rows, conditions, with_mashr) {
  made <- draw_conditions(rows, tissue_parts(conditions))
  taken <- NULL
  bytes <- peak_bytes(function() {
    taken <<- system.time(ebnm_joint(made$x, made$s))[["elapsed"]]
  })
  peer <- if (with_mashr) {
    in_child(run_mashr, made$x, made$s, timeout = mashr_limit)$seconds
  }
  c(
    ours = taken, memory = bytes / (16 * rows * conditions),
    mashr = if (with_mashr) min(peer, Inf) else NA
  )
}, sizes$rows, sizes$conditions, sizes$with_mashr))

write_text(
  "Seconds for one fit to the tissues, with the errors' correlation estimated.",
  "The memory is the peak that the fit adds, over the size of x and s."
)
shown <- sub("Inf", paste("over", mashr_limit), figure(costs[, "mashr"]))
write_table(data.frame(
  Rows = figure(sizes$rows), Conditions = sizes$conditions,
  ebkernel = figure(costs[, "ours"], 2), mashr = sub("NA", "Not run", shown),
  Memory = fixed(costs[, "memory"])
))
check_target("Speed over mashr", costs[1, 3] / costs[1, 1], at_least = 20)
check_target("A million rows, over mashr's 1e4", costs[4, 1] / costs[2, 3], 1)
check_target("Memory", costs[4, "memory"], 6)
check_target("Growth from 1e5 to 1e6 rows", costs[4, 1] / costs[3, 1], 12)
