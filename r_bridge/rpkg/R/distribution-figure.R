# The figure of distributions, which needs no Python.

distributions_figure <- function(x, kind, name, colour = arm_colours[1L], most = 200L) {
  count <- length(x$ids)
  ranks <- round(seq(1L, count, length.out = min(count, most)))
  shown <- sort(order(rowMeans(x$quantiles))[ranks])
  quantiles <- rbind(x$quantiles[shown, , drop = FALSE], colMeans(x$quantiles))
  curves <- lapply(seq_len(nrow(quantiles)), function(i) curve_of(quantiles[i, ], x$levels, kind))
  at <- do.call(cbind, lapply(curves, `[[`, "x"))
  heights <- do.call(cbind, lapply(curves, `[[`, "y"))

  last <- length(curves)
  of_units <- function(columns) columns[, -last, drop = FALSE]
  units <- paste0(if (count > most) paste(most, "of "), counted(count, "unit"))
  opacity <- max(0.15, 1 / sqrt(length(shown)))
  density <- kind == "density"
  table <- data.frame(x = c(at), y = c(heights), curve = c(col(at)))
  table$role <- factor(table$curve == last, c(FALSE, TRUE), c(units, "Barycenter"))
  list(
    layers = list(
      line_layer(of_units(at), of_units(heights), colour, units, opacity, width = 1),
      line_layer(at[, last], heights[, last], arm_colours[2L], "Barycenter")
    ),
    x_label = if (density) name else "Quantile level", y_label = if (density) "Density" else name,
    table = table, axes = c("x", "y"), legend = "inside", y_from_zero = density, x_ticks = TRUE,
    shown = shown
  )
}

# A density is the mass in each of 20 equal bins over its width, which keeps point masses finite.
curve_of <- function(quantiles, levels, kind) {
  if (kind == "quantile") {
    return(list(x = levels, y = unname(quantiles)))
  }
  if (length(levels) < 3L) {
    abort("A density needs at least three levels. Use kind = \"quantile\".")
  }
  limits <- range(quantiles) + if (stats::sd(quantiles) > 0) 0 else c(-0.5, 0.5)
  edges <- seq(limits[1L], limits[2L], length.out = 21L)
  below <- stats::approx(quantiles, levels, edges, rule = 2L, ties = "ordered")$y
  below[c(1L, 21L)] <- range(levels)
  list(x = edges[-1L] - diff(edges) / 2, y = diff(below) / diff(edges))
}
