# A picture is a list of marks, which base graphics and ggplot2 both draw.

palette <- c(
  fit = "#0B5CAD", guide = "#6B6B6B", bars = "#BCC8D3", faint = "#E3E8EC",
  band = "#8DB4DC", noisy = "#D98A00"
)

# `type` is "points", "line" or "dashes", with x and y; or "segments" or
# "boxes", which also have x2 and y2; or "band", which has y2.
mark <- function(type, colour, ..., size = 1) {
  colour <- unname(ifelse(colour %in% names(palette), palette[colour], colour))
  columns <- list(..., colour = colour)
  n <- if (all(lengths(columns) > 0)) max(lengths(columns)) else 0
  list(type = type, size = size, data = as_frame(lapply(columns, rep_len, n)))
}

# `key` holds colours, named by what they stand for. The limits fit the marks
# unless they are given. Ticks are positions, named by their labels.
new_panel <- function(title, xlab, ylab, marks, key = NULL, ...) {
  marks <- Filter(function(each) NROW(each$data) > 0, marks)
  ends <- function(names) {
    values <- unlist(lapply(marks, function(each) as.list(each$data)[names]))
    if (any(is.finite(values))) range(values, finite = TRUE) else c(0, 1)
  }
  known <- key %in% names(palette)
  key[known] <- palette[key[known]]
  panel <- utils::modifyList(list(
    title = title, xlab = xlab, ylab = ylab, marks = marks, key = key,
    xlim = ends(c("x", "x2")), ylim = ends(c("y", "y2"))
  ), list(...))
  panel$xlim <- widened_limits(panel$xlim)
  panel$ylim <- widened_limits(panel$ylim)
  panel
}

widened_limits <- function(limits) {
  least <- if (any(limits != 0)) 1e-9 * max(abs(limits)) else 1
  if (limits[2] - limits[1] > least) limits else limits + c(-1, 1) * least
}

labelled_ticks <- function(values, positions = values, labels = NULL) {
  stats::setNames(positions, labels %||% format(values, trim = TRUE))
}

plain_ticks <- function(limits, n = 4) {
  values <- pretty(limits, n)
  labelled_ticks(values[values >= limits[1] & values <= limits[2]])
}

draw_panels <- function(panels, ...) {
  changed <- c("cex", "mai", "mgp", "tcl", if (length(panels) > 1) "mfrow")
  old <- graphics::par(rev(changed))
  on.exit(graphics::par(old))
  if (length(panels) > 1) {
    across <- if (length(panels) > 4) 3 else 2
    graphics::par(mfrow = c(ceiling(length(panels) / across), across))
  }
  inches <- graphics::par("fin")
  graphics::par(
    cex = min(max(min(inches / c(4.4, 3.2)), 0.45), 1), mgp = c(1.7, 0.5, 0),
    tcl = -0.25
  )
  for (panel in panels) draw_panel(panel, inches, ...)
}

draw_panel <- function(panel, inches, ...) {
  given <- list(...)
  panel[intersect(names(given), names(panel))] <-
    given[intersect(names(given), names(panel))]
  line <- 0.2 * graphics::par("cex")
  x_ticks <- panel$x_ticks %||% plain_ticks(panel$xlim, 2 + inches[1])
  y_ticks <- panel$y_ticks %||% plain_ticks(panel$ylim)
  # Labels shrink until they fit the room that they have.
  fitting <- function(text, room) {
    min(room / max(graphics::strwidth(text, "inches"), 1e-9), 1)
  }
  tick_size <- min(
    0.9, fitting(names(y_ticks), 0.35 * inches[1]),
    (inches[2] / line - 6) / (1.05 * length(y_ticks))
  ) |> max(0.2)
  left <- 0.9 * line +
    max(graphics::strwidth(names(y_ticks), "inches", tick_size), 0)
  graphics::par(mai = c(
    3 * line, left + if (panel$ylab == "") 0 else 1.3 * line, 2.9 * line, line
  ))
  do.call(graphics::plot.default, c(
    list(x = NA, y = NA, axes = FALSE, ann = FALSE), panel[c("xlim", "ylim")],
    given[setdiff(names(given), c(names(panel), "main", "axes", "ann"))]
  ))
  for (each in panel$marks) do.call(draw_mark, each)
  graphics::box(bty = "l", col = palette[["guide"]])
  graphics::axis(1, x_ticks, names(x_ticks), lwd = 0, lwd.ticks = 1,
                 cex.axis = 0.9)
  graphics::axis(2, y_ticks, names(y_ticks), lwd = 0, lwd.ticks = 1, las = 1,
                 cex.axis = tick_size, gap.axis = -1)
  room <- graphics::par("pin") + line
  label <- function(text, side, at, room, ...) {
    size <- fitting(text, room) * graphics::par("cex")
    graphics::mtext(text, side, at, cex = size, las = 0, ...)
  }
  label(panel$xlab, 1, 1.7, room[1])
  label(panel$ylab, 2, left / line, room[2] + 3 * line)
  label(given$main %||% panel$title, 3, 1.4, room[1] / 1.1, adj = 0, font = 2)
  draw_key(panel$key, room[1] - line / 2, line)
}

# In one row above the plot, where it covers no data.
draw_key <- function(key, room, line) {
  if (length(key) == 0) {
    return(invisible())
  }
  widths <- graphics::strwidth(names(key), "inches") + 1.5 * line
  size <- min(0.85, room / sum(widths))
  starts <- graphics::grconvertX(0, "npc", "inches") +
    size * (cumsum(widths) - widths + 0.3 * line)
  at <- function(inches) graphics::grconvertX(inches, "inches")
  y <- graphics::grconvertY(
    graphics::grconvertY(1, "npc", "inches") + 0.65 * line, "inches"
  )
  y <- rep(y, length(key))
  graphics::points(at(starts), y, pch = 15, col = key, cex = 1.2 * size,
                   xpd = NA)
  graphics::text(at(starts + 0.5 * size * line), y, names(key), adj = 0,
                 cex = size, xpd = NA)
}

draw_mark <- function(type, data, size) {
  colour <- data$colour
  switch(type,
    points = graphics::points(data$x, data$y, pch = 16, cex = size,
                              col = colour),
    line = graphics::lines(data$x, data$y, lwd = 2, col = colour),
    dashes = graphics::lines(data$x, data$y, lty = 2, col = colour),
    segments = graphics::segments(data$x, data$y, data$x2, data$y2,
                                  lwd = 1.5 * size, col = colour),
    boxes = graphics::rect(data$x, data$y, data$x2, data$y2, col = colour,
                           border = NA),
    band = graphics::polygon(c(data$x, rev(data$x)), c(data$y, rev(data$y2)),
                             col = colour[1], border = NA)
  )
}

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

# Boxes of no size carry the key.
key_layers <- function(panel) {
  key <- panel$key
  if (length(key) > 0) {
    boxes <- data.frame(
      x = panel$xlim[1], y = panel$ylim[1], key = factor(names(key), names(key))
    )
    list(
      ggplot2::geom_rect(
        mapping_of(
          xmin = "x", xmax = "x", ymin = "y", ymax = "y", fill = "key"
        ),
        boxes
      ),
      ggplot2::scale_fill_manual(NULL, values = key)
    )
  }
}
