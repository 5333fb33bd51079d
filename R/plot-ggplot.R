# The same pictures, drawn by ggplot2.

as_ggplot <- function(panel) {
  scale <- function(build, ticks) {
    if (!is.null(ticks)) build(breaks = unname(ticks), labels = names(ticks))
  }

  ggplot2::ggplot(panel$marks[[length(panel$marks)]]$data) +
    lapply(panel$marks, do.call, what = as_layer) +
    key_layers(panel) +
    scale(ggplot2::scale_x_continuous, panel$x_ticks) +
    scale(ggplot2::scale_y_continuous, panel$y_ticks) +
    ggplot2::coord_cartesian(panel$xlim, panel$ylim) +
    ggplot2::labs(title = panel$title, x = panel$xlab, y = panel$ylab) +
    ggplot2::theme_classic(10) +
    ggplot2::theme(
      plot.title.position = "plot", legend.position = "top",
      legend.justification = "left", legend.margin = ggplot2::margin(),
      legend.text = ggplot2::element_text(size = 7.5),
      legend.key.size = ggplot2::unit(0.7, "lines"),
      legend.key.width = ggplot2::unit(1.2, "lines"),
      legend.box.spacing = ggplot2::unit(0.2, "lines"),
      axis.text.y = ggplot2::element_text(
        size = if (length(panel$y_ticks) > 10) 7 else 8
      )
    )
}

# aes() for columns named by strings.
mapping_of <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

as_layer <- function(type, data, size) {
  colour <- data$colour
  xy <- mapping_of(x = "x", y = "y")
  switch(type,
    points = ggplot2::geom_point(xy, data, colour = colour, size = 1.5 * size),
    line = ggplot2::geom_line(xy, data, colour = colour[1]),
    dashes = ggplot2::geom_line(xy, data, colour = colour[1], linetype = 2),
    segments = ggplot2::geom_segment(
      mapping_of(x = "x", y = "y", xend = "x2", yend = "y2"), data,
      colour = colour
    ),
    boxes = ggplot2::geom_rect(
      mapping_of(xmin = "x", ymin = "y", xmax = "x2", ymax = "y2"), data,
      fill = colour
    ),
    band = ggplot2::geom_ribbon(
      mapping_of(x = "x", ymin = "y", ymax = "y2"), data,
      fill = colour[1]
    )
  )
}

# Lines of no length carry the key. A thick one stands for points or boxes.
key_layers <- function(panel) {
  key <- factor(names(panel$key), names(panel$key))
  style <- list(
    linetype = ifelse(unname(panel$glyphs) == "dashes", 2, 1),
    linewidth = ifelse(panel$glyphs %in% c("line", "dashes"), 0.5, 3.5)
  )

  list(
    ggplot2::geom_segment(
      mapping_of(x = "x", xend = "x", y = "y", yend = "y", colour = "key"),
      data.frame(x = panel$xlim[1], y = panel$ylim[1], key = key)
    ),
    ggplot2::scale_colour_manual(
      NULL,
      values = panel$key, guide = ggplot2::guide_legend(override.aes = style)
    )
  )
}
