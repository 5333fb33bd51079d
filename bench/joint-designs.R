# The tables of bench/joint.R: simulated ones, and real ones with a hold-out.
source("tests/testthat/helper-joint.R")

all_zero <- function(weight, k) normal_part(weight, matrix(0, k, k))
unit_errors <- function(n, k) matrix(1, n, k)

design <- function(...) {
  arguments <- list(...)
  function() do.call(draw_conditions, arguments)
}

# Most rows are zero. The rest change in all k tissues, or in a few.
tissue_parts <- function(k) {
  list(
    all_zero(0.7, k), normal_part(0.12, 4 * exchangeable(k, 0.95)),
    normal_part(0.03, 25 * exchangeable(k, 0.9)),
    normal_part(0.08, 9 * only_in(k, 1:3, 0.9)),
    normal_part(0.04, 9 * only_in(k, 4:5)),
    normal_part(0.03, 16 * only_in(k, k))
  )
}

# Each of k conditions changes in a fifth of the rows, whatever the others do.
unrelated_parts <- function(k) {
  changed <- as.matrix(expand.grid(rep(list(0:1), k)))
  apply(changed, 1, function(on) {
    normal_part(0.2^sum(on) * 0.8^sum(1 - on), diag(9 * on))
  })
}

lags <- abs(outer(1:6, 1:6, "-"))
opposed <- tcrossprod(c(1, 0.8, -0.6))

joint_designs <- list(
  "Tissues" = design(4000, tissue_parts(8)),
  "Tissues, shared controls" = design(4000, tissue_parts(8), 0.5),
  "Time course" = design(3000, list(
    all_zero(0.6, 6), normal_part(0.3, 2 * 0.9^lags),
    normal_part(0.1, outer(1:6, 1:6, pmin)^2 / 2)
  ), errors = unit_errors),
  "Opposed metrics" = design(500, list(
    normal_part(0.8, 0.5 * opposed + 0.05 * diag(3)),
    normal_part(0.2, 6 * opposed + diag(3))
  )),
  "Subjects" = design(300, list(
    normal_part(1, exchangeable(4, 0.8), c(3, 2, 4, 3))
  )),
  "Clusters" = design(2000, list(
    normal_part(0.5, 0.1 * diag(2)), normal_part(0.3, 0.2 * diag(2), 3),
    normal_part(0.2, 0.2 * diag(2), c(-2, 3))
  ), errors = unit_errors),
  "Unrelated" = design(2000, unrelated_parts(4))
)

harder_designs <- list(
  "Unrelated, shared controls" = design(1000, unrelated_parts(6), 0.5),
  "Serial errors" = design(3000, list(
    all_zero(0.5, 6), normal_part(0.3, 3 * only_in(6, 1:3, 0.7)),
    normal_part(0.2, 4 * only_in(6, 3:6, 0.9), c(0, 0, 2, 2, 2, 2))
  ), 0.6^lags),
  "Faint effects" = design(1000, list(
    normal_part(1, 0.2 * exchangeable(5, 0.5))
  )),
  "Forty rows" = design(40, list(normal_part(1, exchangeable(3, 0.7), 50)))
)

# Tables that break the model, so they have no Bayes estimate.
broken_designs <- list(
  "Errors with t tails, 10 df, not declared" = function() {
    made <- draw_conditions(2000, tissue_parts(6))
    made$x <- made$mu + made$s * rt(12000, 10) * sqrt(0.8)
    made
  },
  "Positive, skewed effects" = function() {
    made <- draw_conditions(2000, tissue_parts(6))
    made$x <- made$x - made$mu + made$mu^2 / 3
    made$mu <- made$mu^2 / 3
    made
  },
  "A third of the cells missing" = function() {
    made <- draw_conditions(2000, tissue_parts(6), 0.3)
    made$x[runif(12000) < 1 / 3] <- NA
    made
  }
)

package_table <- function(name, package) {
  place <- new.env()
  utils::data(list = name, package = package, envir = place)
  place[[name]]
}

# Half of each unit's records, at random.
random_half <- function(unit) {
  ave(runif(length(unit)), unit, FUN = function(u) {
    (rank(u) + sample(2, 1)) %% 2
  }) == 1
}

# The means of one half of the `records`, by unit and condition. `score()` gives
# the squared error against the other half, less its noise, as a share of x's.
records_hold_out <- function(records) {
  cells <- records[c("unit", "condition")]
  within <- records$y - ave(records$y, cells$unit, cells$condition)
  spare <- pmax(table(cells) - 1, 0)
  sds <- sqrt(c(rowsum(within^2, cells$condition)) / colSums(spare))

  halves <- lapply(split(records, !records$first), function(half) {
    counts <- unclass(table(half$unit, half$condition))
    list(
      x = tapply(half$y, half[c("unit", "condition")], mean),
      s = unname(sweep(1 / sqrt(counts), 2, sds, "*"))
    )
  })
  complete <- stats::complete.cases(halves[[1]]$x, halves[[2]]$x)
  seen <- lapply(halves[[1]], `[`, complete, )
  held <- lapply(halves[[2]], `[`, complete, )

  loss <- function(estimates) sum((estimates - held$x)^2) - sum(held$s^2)
  c(seen, score = function(estimates) loss(estimates) / loss(seen$x))
}

# Users' mean ratings of five genres of film.
genres_table <- function() {
  ratings <- dslabs::movielens
  genre <- factor(
    sub("[|].*", "", ratings$genres),
    c("Action", "Adventure", "Comedy", "Crime", "Drama")
  )
  records <- stats::na.omit(data.frame(
    unit = factor(ratings$userId), condition = genre, y = ratings$rating
  ))
  records$y <- records$y - mean(records$y)
  records$first <- random_half(paste(records$unit, records$condition))
  records_hold_out(records)
}

# Classes' mean scores in two subjects. The same pupils sit both.
classes_table <- function() {
  pupils <- package_table("star", "mlmRev")
  pupils <- pupils[!is.na(pupils$read + pupils$math), ]
  standard <- function(y) ave(y, pupils$gr, FUN = function(y) c(scale(y)))
  table <- records_hold_out(data.frame(
    unit = pupils$tch, condition = gl(2, nrow(pupils)),
    y = c(standard(pupils$read), standard(pupils$math)),
    first = random_half(pupils$tch)
  ))
  c(table, list(error_cor = exchangeable(2, 0.68)))
}

# Five stages of leukaemia against a sixth, from five samples of each. The score
# is for the effects and for their differences, against the other samples.
stages_table <- function() {
  study <- package_table("ALL", "ALL")
  stage <- factor(study$BT, c("B1", "B2", "B3", "B4", "T2", "T3"))
  genes <- round(seq(1, nrow(study), length.out = 3000))
  fit_to <- function(samples) {
    values <- Biobase::exprs(study)[genes, samples]
    limma::eBayes(limma::lmFit(values, model.matrix(~ stage[samples])))[, -1]
  }
  chosen <- unlist(lapply(split(seq_along(stage), stage), sample, 5))
  seen <- fit_to(chosen)
  held <- fit_to(setdiff(which(!is.na(stage)), chosen))

  pairs <- utils::combn(5, 2, function(two) diag(5)[, two] %*% c(1, -1))
  loss <- function(estimates, weights) {
    noise <- sum(held$sigma^2) *
      sum(diag(crossprod(weights, held$cov.coefficients %*% weights)))
    sum(((estimates - held$coefficients) %*% weights)^2) - noise
  }
  list(
    limma = seen, x = seen$coefficients,
    s = sqrt(seen$s2.post) * seen$stdev.unscaled,
    error_cor = stats::cov2cor(seen$cov.coefficients),
    score = function(estimates) {
      vapply(list(diag(5), matrix(pairs, 5)), function(weights) {
        loss(estimates, weights) / loss(seen$coefficients, weights)
      }, 0)
    }
  )
}
