# Tables as users make them: raw data are drawn or read, and x and s are then
# computed from those. Each has x, s, perhaps df, and the true values `mu`.

sizes_around <- function(n, middle, spread) {
  pmax(round(rlnorm(n, log(middle), spread)), 5)
}

wald_table <- function(rate, trials) {
  x <- rbinom(length(rate), trials, rate) / trials
  list(x = x, s = sqrt(x * (1 - x) / trials), mu = rate)
}

# The standard error of a lift is by the delta method.
lift_table <- function(lift, users) {
  control <- rbinom(length(lift), users, 0.05)
  treated <- rbinom(length(lift), users, 0.05 * (1 + lift))
  ratio <- treated / control
  list(
    x = ratio - 1, s = ratio * sqrt(1 / treated + 1 / control - 2 / users),
    mu = lift, arms = list(treated, users, control, users)
  )
}

mean_table <- function(values, mu) {
  size <- ncol(values)
  list(
    x = rowMeans(values), s = apply(values, 1, sd) / sqrt(size), mu = mu,
    df = size - 1
  )
}

some_normal <- function(n, share, sd) (runif(n) < share) * rnorm(n, sd = sd)

computed_designs <- list(
  "A/A tests" = function() lift_table(numeric(1000), 1e4),
  "A/A tests of many sizes" = function() {
    lift_table(numeric(1000), sizes_around(1000, 1e4, 0.3))
  },
  "Lifts" = function() {
    lift_table(some_normal(1000, 0.2, 0.15), sizes_around(1000, 5000, 0.5))
  },
  "Click rates" = function() wald_table(rbeta(2000, 20, 980), 3000),
  "Rates of many sizes" = function() {
    wald_table(rbeta(1000, 10, 90), sizes_around(1000, 200, 0.6))
  },
  "Rates that fall with size" = function() {
    trials <- sizes_around(2000, 1000, 0.8)
    wald_table(rgamma(2000, 30, 300) * (trials / 1000)^-0.15, trials)
  },
  "Correlations" = function() {
    pairs <- sizes_around(1000, 60, 0.3)
    mu <- runif(1000, 0.1, 0.6)
    x <- mapply(function(n, rho) {
      first <- rnorm(n)
      cor(first, rho * first + rnorm(n, sd = sqrt(1 - rho^2)))
    }, pairs, mu)
    list(x = x, s = (1 - x^2) / sqrt(pairs - 1), mu = mu)
  },
  "Means of skewed values" = function() {
    mu <- rlnorm(2000, 0, 0.2)
    mean_table(matrix(rlnorm(1e5, log(mu) - 0.5), 2000), mu)
  },
  "Means of waiting times" = function() {
    mu <- rgamma(2000, 20, 20)
    mean_table(matrix(rexp(4e4, 1 / mu), 2000), mu)
  },
  "Log odds of rare variants" = function() {
    people <- round(20 * 1000^runif(5000))
    mu <- some_normal(5000, 0.03, 0.7)
    ill <- rbinom(5000, people, plogis(mu - 2.2)) + 0.5
    well <- people + 1 - ill
    list(x = log(ill / well) + 2.2, s = sqrt(1 / ill + 1 / well), mu = mu)
  }
)

# limma's fit of the second group against the first. Counts go through voom.
compare_groups <- function(values, second) {
  design <- cbind(1, second)
  if (is.integer(values)) {
    counts <- edgeR::calcNormFactors(edgeR::DGEList(values))
    values <- limma::voom(counts, design)
  }
  limma::eBayes(limma::lmFit(values, design))[, 2]
}

leukaemia <- function() get(data("ALL", package = "ALL", envir = environment()))

# Three sets of samples that are alike, each with 3,000 genes.
alike_samples <- function() {
  arrays <- leukaemia()
  plain <- startsWith(as.character(arrays$BT), "B") & arrays$mol.biol == "NEG"
  golub <- get(data("golub", package = "multtest", envir = environment()))
  yeast <- as.matrix(published("yeast-counts.csv.gz"))
  sets <- list(
    Biobase::exprs(arrays)[, plain], golub[, 1:27],
    yeast[rowMeans(yeast) >= 10, ]
  )
  lapply(sets, function(set) set[seq(1, nrow(set), length.out = 3000), ])
}

# Some samples against as many others, after the `share` of the genes is changed
# in the second group. Counts are changed by thinning.
split_samples <- function(set, each, share) {
  second <- rep(0:1, each = each)
  values <- set[, sample(ncol(set), 2 * each)]
  mu <- some_normal(nrow(set), share, 1)
  change <- outer(mu, second)
  if (is.integer(values)) {
    values[] <- rbinom(length(values), values, 2^(change - pmax(mu, 0)))
  } else {
    values <- values + change
  }
  list(limma = compare_groups(values, second), mu = mu)
}

# Of the `signs` that were claimed, where 0 is no claim.
claims <- function(signs, mu) {
  made <- sum(signs != 0)
  right <- sum(signs != 0 & signs == sign(mu))
  c(made = made, right = right, wrong = 100 * (made - right) / max(made, 1))
}

our_signs <- function(fit) {
  found <- ebkernel::discoveries(fit)
  null <- fit$measurement$kind == "ratio"
  replace(numeric(length(coef(fit))), found$row, sign(found$mean - null))
}

bh_signs <- function(x, p) sign(x) * (p.adjust(p, "BH") <= 0.05)

ashr_signs <- function(fit) {
  sign(ashr::get_pm(fit)) * (ashr::get_svalue(fit) <= 0.05)
}

# The error as a share of x's, the coverage of 90% intervals, and the claims.
scored <- function(fit, x, mu) {
  ends <- confint(fit, level = 0.9)
  c(
    error = sum((coef(fit) - mu)^2) / sum((x - mu)^2),
    cover = 100 * mean(ends[, 1] <= mu & mu <= ends[, 2]),
    length = mean(ends[, 2] - ends[, 1]), claims(our_signs(fit), mu)
  )
}
