# What the pictures of a fit show, as small data frames whatever the size of
# the data. plot() and autoplot() both draw from these.

palette <- c(
  fit = "#0B5CAD", guide = "#6B6B6B", bars = "#C9D3DC", faint = "#EBEBEB",
  noisy = "#E8A013"
)

# A list of panels, each with its title, axis labels and data.
plot_panels <- function(fit, which) {
  check_fit(fit, "x")
  offered <- c("estimates", "density", if (!is_kernel_fit(fit)) "prior")
  which <- check_subset(which %||% offered, "which", offered)
  if (length(which) == 0) reject(which, "which", "at least one panel")
  check_usable(fit$counts)
  points <- sorted_points(compact_rows(fit))
  limits <- display_range(points)
  builders <- list(
    estimates = estimates_panel, density = density_panel, prior = prior_panel
  )
  lapply(builders[which], function(build) build(fit, points, limits))
}

# The range of the points, short of any far outliers.
display_range <- function(points) {
  n <- sum(points$weight)
  tail <- min(max(0.01, 1.5 / n), 0.25)
  core <- points$x[quantile_positions(points$weight, c(tail, 1 - tail))]
  s <- weighted_quantile(points$s, points$weight, 0.5)
  reach <- max(diff(core), 8 * s, 1e-12 * abs(core))
  near <- points$x >= core[1] - reach & points$x <= core[2] + reach
  range(points$x[near]) + c(-1, 1) * max(s / 2, 1e-12 * abs(core))
}

# The rows to draw: a few from each narrow stretch of x, so that the tails are
# as visible as the middle.
rows_to_draw <- function(rows, points, limits) {
  n <- length(rows$x)
  core <- points$x[quantile_positions(points$weight, c(0.002, 0.998))]
  at <- sort(union(
    round(seq(1, n, length.out = min(n, 1e5))),
    which(rows$x < core[1] | rows$x > core[2])
  ))
  chosen <- list(x = rows$x[at], s = values_at(rows$s, at))
  at <- at[rows_of_kind(chosen, "used")]
  at <- at[rows$x[at] >= limits[1] & rows$x[at] <= limits[2]]
  if (length(at) <= 4000) {
    return(at)
  }
  stretches <- split(at, floor(300 * (rows$x[at] - limits[1]) / diff(limits)))
  sort(unlist(use.names = FALSE, lapply(stretches, function(members) {
    members[unique(round(seq(1, length(members), length.out = 13)))]
  })))
}

estimates_panel <- function(fit, points, limits) {
  # Without the rows, the points of the sketch stand in for them.
  rows <- if (is.null(fit$observed)) points else observed_rows(fit$observed)
  at <- rows_to_draw(rows, points, limits)
  shown <- data.frame(
    x = (fit$observed %||% rows)$x[at], s = values_at(rows$s, at)
  )
  shown$estimate <- if (is.null(fit$observed)) {
    predict(fit, shown$x, shown$s)$mean
  } else {
    posterior_column(fit, "mean")[at]
  }
  hidden <- sum(points$weight[points$x < limits[1] | points$x > limits[2]])
  list(
    title = "Estimates", ylab = "Estimate", points = shown,
    xlab = paste0("Observation", if (hidden > 0) {
      paste0(" (", whole(hidden), " far out not shown)")
    }),
    unequal = !has_common_s(fit$s_range)
  )
}

density_panel <- function(fit, points, limits) {
  n <- sum(points$weight)
  breaks <- seq(limits[1], limits[2], length.out = min(2 * sqrt(n) + 5, 80))
  # A point of a sketch stands for rows around it, so its weight is shared
  # between the bars by interpolating the distribution function.
  below <- if (all(points$weight == round(points$weight))) {
    c(0, cumsum(points$weight))[findInterval(breaks, points$x) + 1]
  } else {
    middle <- cumsum(points$weight) - points$weight / 2
    stats::approx(
      points$x, middle, breaks,
      yleft = 0, yright = n, ties = "ordered"
    )$y
  }
  grid <- seq(limits[1], limits[2], length.out = 300)
  list(
    title = "Data and fitted density", ylab = "Density",
    xlab = if (is.null(fit$regression)) "Observation" else "Residual",
    bars = as_bars(breaks, diff(below) / n / diff(breaks)),
    curve = data.frame(x = grid, height = fitted_density(fit, points, grid))
  )
}

as_bars <- function(breaks, height) {
  data.frame(left = breaks[-length(breaks)], right = breaks[-1], height)
}

# Averaged over the standard errors.
fitted_density <- function(fit, points, grid) {
  if (is_kernel_fit(fit)) {
    # By Lemma 1, a kernel density is the marginal under a prior on the points.
    bandwidth <- min(fit$rule$bandwidths)
    if (fit$rule$adaptive) bandwidth <- bandwidth / 2
    if (!has_common_s(fit$s_range) && length(points$x) > 5000) {
      at <- quantile_positions(points$weight, stats::ppoints(5000))
      points <- list(x = points$x[at], s = points$s[at], weight = 1)
    }
    s <- bandwidth * min(points$s)
    extra <- bandwidth * points$s * sqrt(1 - (min(points$s) / points$s)^2)
    prior <- normal_mixture(points$weight, points$x, extra)
  } else {
    s <- weighted_quantile(points$s, points$weight, stats::ppoints(40))
    prior <- fit$prior
  }
  rows <- as_rows(as.list(expand.grid(x = grid, s = s)))
  density <- exp(summarise_posterior(plain_model(prior), rows, "log_density")[[1]])
  rowMeans(matrix(density, length(grid)))
}

# Bars of probability show atoms and smooth parts on one scale.
prior_panel <- function(fit, points, limits) {
  width <- diff(limits) / 60
  breaks <- (round(limits[1] / width) + 0:61 - 0.5) * width
  prior <- fit$prior
  below <- vapply(breaks, function(edge) {
    sum(prior$weight * stats::pnorm(edge, prior$mean, prior$sd))
  }, 0)
  list(
    title = "Fitted prior", ylab = "Probability (square-root scale)",
    xlab = if (is.null(fit$regression)) "Mean" else "Mean minus regression",
    bars = as_bars(breaks, pmax(diff(below), 0))
  )
}
