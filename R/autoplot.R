#' @rdname plot.ebkernel_fit
#' @exportS3Method ggplot2::autoplot
autoplot.ebkernel_fit <- function(object, which = "estimates", ...) { # nolint
  which <- check_choice(which, "which", c("estimates", "density", "prior"))
  panel <- plot_panels(object, which)[[1]]
  layers <- switch(which,
    estimates = estimate_layers(panel),
    density = list(
      bar_layer(panel, palette[["bars"]]),
      ggplot2::geom_line(
        mapping_of(x = "x", y = "height"), panel$curve,
        colour = palette[["fit"]]
      )
    ),
    prior = list(bar_layer(panel, palette[["fit"]]), ggplot2::scale_y_sqrt())
  )
  ggplot2::ggplot(panel$points %||% panel$bars) +
    layers +
    ggplot2::labs(title = panel$title, x = panel$xlab, y = panel$ylab)
}

# aes() for columns named by strings.
mapping_of <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

estimate_layers <- function(panel) {
  identity <- ggplot2::geom_abline(linetype = 2, colour = palette[["guide"]])
  if (!panel$unequal) {
    return(list(identity, ggplot2::geom_point(
      mapping_of(x = "x", y = "estimate"),
      colour = palette[["fit"]], size = 0.8
    )))
  }
  list(
    identity,
    ggplot2::geom_point(
      mapping_of(x = "x", y = "estimate", colour = "s"),
      size = 0.8
    ),
    ggplot2::scale_colour_gradient(
      low = palette[["fit"]], high = palette[["noisy"]], trans = "log10"
    )
  )
}

bar_layer <- function(panel, fill) {
  ggplot2::geom_rect(
    mapping_of(xmin = "left", xmax = "right", ymin = "foot", ymax = "height"),
    cbind(panel$bars, foot = 0),
    fill = fill
  )
}
