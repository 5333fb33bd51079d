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
  glyphs <- vapply(key, function(colour) {
    owners <- Filter(function(each) colour %in% each$data$colour, marks)
    if (length(owners) > 0) owners[[length(owners)]]$type else "points"
  }, "")
  panel <- utils::modifyList(list(
    title = title, xlab = xlab, ylab = ylab, marks = marks, key = key,
    glyphs = glyphs, xlim = ends(c("x", "x2")), ylim = ends(c("y", "y2"))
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

# The panel is this many `inches` wide and high.
draw_panel <- function(panel, inches, ...) {
  given <- list(...)
  replaced <- intersect(names(given), names(panel))
  panel[replaced] <- given[replaced]
  if (!is.null(given[["col"]])) panel <- recoloured(panel, given[["col"]][1])
  pch <- given[["pch"]][1] %||% 16

  # The height of a line of text, in inches.
  line <- 0.2 * graphics::par("cex")
  x_ticks <- panel$x_ticks %||% plain_ticks(panel$xlim, 2 + inches[1])
  y_ticks <- panel$y_ticks %||% plain_ticks(panel$ylim)
  tick_size <- size_of_ticks(y_ticks, inches, line)

  tick_width <- max(graphics::strwidth(names(y_ticks), "inches", tick_size), 0)
  left <- tick_width + 0.9 * line
  left_margin <- if (panel$ylab == "") left else left + 1.3 * line
  graphics::par(mai = c(3 * line, left_margin, 2.9 * line, line))

  own <- c(names(panel), "main", "axes", "ann", "col", "pch")
  do.call(graphics::plot.default, c(
    list(x = NA, y = NA, axes = FALSE, ann = FALSE), panel[c("xlim", "ylim")],
    given[setdiff(names(given), own)]
  ))
  for (each in panel$marks) do.call(draw_mark, c(each, list(pch = pch)))
  tick_lines <- lines_of_ticks(x_ticks, !identical(panel$xlab, ""))
  draw_axes(x_ticks, tick_lines, y_ticks, tick_size)

  room <- graphics::par("pin") + line
  title <- given[["main"]] %||% panel$title
  draw_label(panel$xlab, 1, 1.7, room[1])
  draw_label(panel$ylab, 2, left / line, room[2] + 3 * line)
  draw_label(title, 3, 1.4, room[1] / 1.1, adj = 0, font = 2)
  draw_key(panel$key, panel$glyphs, pch, room[1] - line / 2, line)
}

# The factor by which text must shrink to fit its `room`, in inches.
shrinkage_to_fit <- function(text, room) {
  min(room / max(graphics::strwidth(text, "inches"), 1e-9), 1)
}

# The labels of the vertical axis take at most about a third of the width, and
# must not overlap.
size_of_ticks <- function(ticks, inches, line) {
  by_width <- shrinkage_to_fit(names(ticks), 0.35 * inches[1])
  by_height <- (inches[2] / line - 6) / (1.05 * length(ticks))
  max(min(0.9, by_width, by_height), 0.2)
}

# The margin line of each label of the horizontal axis. Labels that would
# collide take turns on two lines, if the axis has no title there.
lines_of_ticks <- function(ticks, has_title) {
  widths <- graphics::strwidth(paste0(names(ticks), "m"), cex = 0.9)
  needed <- (widths[-1] + widths[-length(widths)]) / 2
  staggered <- !has_title && any(needed > abs(diff(ticks)))
  rep_len(if (staggered) c(0, 0.9) else 0, length(ticks))
}

draw_axes <- function(x_ticks, tick_lines, y_ticks, tick_size) {
  graphics::box(bty = "l", col = palette[["guide"]])
  graphics::axis(1, x_ticks, FALSE, lwd = 0, lwd.ticks = 1)
  for (line in unique(tick_lines)) {
    ticks <- x_ticks[tick_lines == line]
    graphics::axis(1, ticks, names(ticks), FALSE, line, cex.axis = 0.9)
  }
  graphics::axis(2, y_ticks, names(y_ticks), lwd = 0, lwd.ticks = 1, las = 1,
                 cex.axis = tick_size, gap.axis = -1)
}

draw_label <- function(text, side, at, room, ...) {
  size <- shrinkage_to_fit(text, room) * graphics::par("cex")
  graphics::mtext(text, side, at, cex = size, las = 0, ...)
}

# The user's colour replaces the main one, and any colouring by s.
recoloured <- function(panel, colour) {
  main <- function(colours) !colours %in% palette[-1]
  by_s <- Filter(function(each) any(main(each$data$colour)), panel$marks)
  by_s <- unlist(lapply(by_s, function(each) unique(each$data$colour)))
  panel$marks <- lapply(panel$marks, function(each) {
    if (any(main(each$data$colour))) each$data$colour <- colour
    each
  })
  kept <- length(unique(by_s)) <= 1 | panel$glyphs != "points"
  panel$key[main(panel$key)] <- colour
  panel[c("key", "glyphs")] <- list(panel$key[kept], panel$glyphs[kept])
  panel
}

# In one row above the plot, where it covers no data.
draw_key <- function(key, glyphs, pch, room, line) {
  if (length(key) == 0) {
    return(invisible())
  }

  widths <- graphics::strwidth(names(key), "inches") + 2.3 * line
  size <- min(0.85, room / sum(widths))
  starts <- graphics::grconvertX(0, "npc", "inches") +
    size * (cumsum(widths) - widths + 0.6 * line)
  at <- function(inches) graphics::grconvertX(inches, "inches")
  y <- graphics::grconvertY(
    graphics::grconvertY(1, "npc", "inches") + 0.65 * line, "inches"
  )
  y <- rep(y, length(key))

  lines <- glyphs %in% c("line", "dashes")
  graphics::points(
    at(starts), y,
    pch = if (is.character(pch)) pch else ifelse(glyphs == "points", pch, 15),
    col = replace(key, lines, NA),
    cex = 1.2 * size, xpd = NA
  )
  graphics::segments(
    at(starts - 0.6 * size * line), y, at(starts + 0.6 * size * line), y,
    col = replace(key, !lines, NA), lty = ifelse(glyphs == "dashes", 2, 1),
    lwd = ifelse(glyphs == "line", 2, 1), xpd = NA
  )
  graphics::text(at(starts + 0.8 * size * line), y, names(key), adj = 0,
                 cex = size, xpd = NA)
}

draw_mark <- function(type, data, size, pch) {
  colour <- data$colour
  switch(type,
    points = graphics::points(data$x, data$y, pch = pch, cex = size,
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
