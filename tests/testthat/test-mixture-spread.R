# Priors that are wider in noisy rows, or narrower than the data can show.

# The precise rows' true values lie in clusters, and the noisy rows' do not.
blurred_table <- function(n, seed = 1) {
  set.seed(seed)
  s <- exp(runif(n, log(0.1), log(2)))
  mu <- rnorm(n, sample(c(0, 4, 9, 13, 20), n, TRUE) + 2, s)
  list(x = rnorm(n, mu, s), s = s, mu = mu)
}

test_that("a prior with an extra spread gives Bayes's formula", {
  d <- blurred_table(2000)
  fit <- ebnm_mixture(d$x, d$s)
  member <- fit$model$variants[[1]]
  expect_length(fit$model$variants, 1)
  expect_within(log2(member$extra[1]), 0, 1)
  expect_output(print(fit), "s, in its spread")
  # The last row is too far out to be taken with the others.
  x <- c(d$x[1:20], 4, 4, 1e3)
  s <- c(d$s[1:20], 0.01, 50, 1)
  slow <- mapply(function(x, s) {
    extra <- member$extra[1] *
      max(min(s, member$extra[3])^2 - member$extra[2]^2, 0)
    parts <- lapply(member$groups, function(group) {
      with(group, data.frame(
        weight = weight * exp(logit$intercept), mean = mean,
        sd = sqrt(sd^2 + moves * extra)
      ))
    })
    prior <- do.call(rbind, parts)
    with(slow_components(prior, x, s), sum(weight * mean))
  }, x, s)
  expect_within(predict(fit, x, s)$mean, slow, 1e-8)
  expect_within(bayes_rule(fit, s)(x), slow, 1e-8)
})

test_that("noisy rows are not pulled into the precise rows' clusters", {
  for (n in c(2000, 12000)) {
    d <- blurred_table(n)
    fit <- ebnm_mixture(d$x, d$s)
    flat <- ebnm_mixture(d$x, d$s, by_s = FALSE)
    expect_null(describe_dependence(flat))
    expect_lt(squared_error(fit, d$mu), 0.9 * squared_error(flat, d$mu))
    expect_within(coverage(fit, d$mu), 0.9, 0.04)
    expect_within(coef(ebnm_mixture(-d$x, d$s)), -coef(fit), 1e-6)
    expect_within(coef(ebnm_mixture(d$x / 8, d$s / 8)), coef(fit) / 8, 0.01)
    sketched <- ebnm_mixture(ebnm_sketch(d$x, d$s))
    expect_within(predict(sketched, d$x, d$s)$mean, coef(fit), 0.1)
  }
})

test_that("one prior for all the rows gets no extra spread", {
  found <- vapply(1:20, function(seed) {
    s <- draw_s(1000, seed)
    ebnm_mixture(draw(1000, s, seed + 20), s)$model$variants[[1]]$extra[1]
  }, 0)
  expect_lte(sum(found > 0), 1)
})

test_that("units with their own scales are covered, and get no learnt scale", {
  for (seed in 1:6) {
    set.seed(seed)
    spread <- c(0.12, 0.6)[1 + seed %% 2]
    d <- summarised(rnorm(700, 0, spread), rep(24, 700), rnorm)
    scale <- rlnorm(700, 0, 0.7)
    fit <- ebnm_mixture(scale * d$x, scale * d$s, df = 23)
    expect_null(fit$measurement$scale)
    expect_gt(coverage(fit, scale * d$mu), 0.8)
  }
})

test_that("a scale that falls with s leaves the noisy rows covered", {
  covered <- vapply(1:12, function(seed) {
    set.seed(seed)
    s <- exp(runif(2000, log(0.3), log(2)))
    mu <- rnorm(2000, 0, 0.6 / s)
    ends <- confint(ebnm_mixture(rnorm(2000, mu, s), s), level = 0.9)
    mean((ends[, 1] <= mu & mu <= ends[, 2])[s > 1.4])
  }, 0)
  expect_gt(min(covered), 0.6)
})

test_that("the kernel rule warns where units with their own scales harm it", {
  set.seed(1)
  d <- summarised(rnorm(1000), rep(30, 1000), rnorm)
  scale <- rlnorm(1000, 0, 0.7)
  d <- lapply(d[c("x", "s", "mu")], `*`, scale)
  expect_warning(fit <- ebnm_kernel(d$x, d$s), class = "ebkernel_s_follows_x")
  expect_gt(squared_error(fit, d$mu), mean((d$x - d$mu)^2))
})
