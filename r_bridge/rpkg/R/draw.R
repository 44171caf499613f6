# Any figure in base graphics.

# The user's `...`, such as main or ylim, overrule the figure's own. Returns the figure.
draw <- function(.figure, ...) {
  rows <- rev(seq_along(.figure$rows))
  if (length(rows)) {
    old <- widen_margin(.figure$rows, if (length(.figure$beside)) .figure$beside)
    on.exit(graphics::par(old))
  }
  canvas(frame_of(.figure), ...)
  lapply(.figure$layers, draw_layer)
  if (length(.figure$x_names) && !"xaxt" %in% ...names()) label_columns(.figure$x_names)
  if (length(rows)) label_rows(2L, rows, .figure$rows)
  if (length(.figure$beside)) label_rows(4L, rows, .figure$beside, tick = FALSE)
  draw_legend(.figure)
  if (.figure$legend != "inside" && !"main" %in% ...names()) {
    graphics::title(.figure$title, line = 2.6, cex.main = fitting(.figure$title, 1L, 1.2, 2L))
  }
  .figure
}

# The arguments of plot.default().
frame_of <- function(figure) {
  rows <- length(figure$rows)
  extents <- lapply(figure$layers, extent_of)
  x <- c(unlist(lapply(extents, `[[`, "x")), room_for(figure$x_names))
  y <- c(if (figure$y_from_zero) 0, unlist(lapply(extents, `[[`, "y")))
  inside <- figure$legend == "inside"
  entries <- min(length(in_legend(figure$layers)), 4L)
  list(
    xlim = if (figure$x_ticks) range(x, finite = TRUE) else c(0, 1),
    ylim = if (rows) {
      c(0.5, rows + 0.5)
    } else {
      with_headroom(y, share = legend_share(entries) * inside)
    },
    xlab = figure$x_label, ylab = figure$y_label, main = if (inside) figure$title,
    cex.main = if (length(figure$beside)) 1 else graphics::par("cex.main"),
    xaxt = if (figure$x_ticks && !length(figure$x_names)) "s" else "n",
    yaxt = if (rows) "n" else "s"
  )
}

extent_of <- function(layer) {
  ends <- c(layer$low, layer$high)
  switch(layer$kind,
    ranges = ,
    strip = list(x = ends),
    bars = list(x = c(0, layer$x)),
    columns = list(x = outer(layer$x, c(-0.5, 0.5) * layer$width, "+"), y = ends),
    list(x = layer$x, y = c(layer$y, ends))
  )
}

draw_layer <- function(layer) {
  look <- look_of(layer)
  x <- layer$x
  y <- layer$y
  stroke <- function(f, ...) f(..., col = look$colour, lty = look$line, lwd = 1.3 * layer$width)
  fill <- function(f, ...) f(..., col = look$colour, border = NA)
  mark <- function() {
    graphics::points(rep_len(x, length(y)), y,
      col = look$colour, pch = look$symbol, cex = look$size, xpd = layer$kind == "points"
    )
  }
  edges <- graphics::grconvertY(0:1, "npc")
  switch(kind_of(layer),
    line = stroke(graphics::matlines, x, y),
    points = mark(),
    band = fill(graphics::polygon, c(x, rev(x)), c(layer$low, rev(layer$high))),
    interval = c(stroke(graphics::segments, x, layer$low, x, layer$high), mark()),
    ranges = stroke(graphics::segments, layer$low, y, layer$high, y),
    bars = fill(graphics::rect, 0, y - 0.4, x, y + 0.4),
    columns = fill(graphics::rect, x - layer$width / 2, layer$low, x + layer$width / 2, layer$high),
    area = fill(graphics::polygon, x, y),
    across = stroke(graphics::abline, h = y),
    upright = stroke(graphics::abline, v = x),
    strip = fill(graphics::rect, layer$low, edges[1L], layer$high, edges[2L]),
    contours = stroke(graphics::contour, x, y, t(layer$heights),
      levels = layer$breaks, labcex = 0.8, drawlabels = is.null(layer$label), add = TRUE
    )
  )
}

# Above the plot it is boxed, so that its symbols cannot be taken for data.
draw_legend <- function(figure) {
  layers <- in_legend(figure$layers)
  if (length(layers) == 0L) {
    return()
  }
  labels <- vapply(layers, `[[`, "", "label")
  looks <- looks_of(layers)
  needed <- sum(graphics::strwidth(labels, "inches") + 0.6)
  place <- if (figure$legend != "inside") {
    list("bottomright",
      horiz = TRUE, inset = c(0, 1.01), xpd = NA, text.width = NA, box.col = "grey70",
      cex = min(0.85, 0.85 * graphics::par("pin")[1L] / needed)
    )
  } else {
    corner <- if (length(figure$rows)) "bottomright" else "topleft"
    corner <- if (layers[[1L]]$kind == "columns") "topright" else corner
    columns <- ceiling(length(labels) / 4)
    width <- columns * (max(graphics::strwidth(labels, "inches")) + 0.6)
    size <- min(if (is_narrow()) 0.7 else 1, graphics::par("pin")[1L] / width)
    list(corner, bty = "n", ncol = columns, title = figure$legend_title, cex = size)
  }
  do.call(graphics::legend, c(place, list(
    legend = labels, col = looks$colour, pch = ifelse(looks$filled, 15, looks$symbol),
    pt.cex = ifelse(looks$filled, 2, 1), pt.lwd = 1, lty = looks$line, lwd = 2, seg.len = 1.2
  )))
}
