#' Tables and plots of subgroups and projections
#'
#' @param x,object A result of [ate_by()] or [projection()]; for `plot()`, of [ate_by()].
#' @param level,conf.level The confidence level.
#' @param by_level Whether to give a row for each level, instead of one for the mean.
#' @param for_paper Whether to lay the table out for a paper, without warnings or ids.
#' @param kind `"forest"` draws the effects on the mean, and `"curves"` each group's curve.
#' @param ... For `plot()`, passed to [plot.default()]. Otherwise not used.
#' @return `tidy()` returns a data frame with the `group` or `term`, `nobs`, and the columns that
#'   [an effect's][effect-methods] has. `summary()` prints, and has `format()` and `toLatex()`.
#'   `plot()` returns the table that was drawn, invisibly.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' groups <- ate_by(fit, ~ x2 > 0)
#' tidy(groups)
#' plot(groups)
#' summary(projection(fit, c("x1", "x2")))
#' @name comparison-methods
NULL

#' @export
print.addmalts_comparison <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

#' @rdname comparison-methods
#' @export
summary.addmalts_comparison <- function(object, level = 0.95, for_paper = FALSE, ...) {
  check_no_dots(...)
  options <- list(alpha = alpha_of(level), for_paper = for_paper)
  structure(ask_comparison(object, "summary", options = options), class = "summary.addmalts")
}

#' @rdname comparison-methods
#' @export
tidy.addmalts_comparison <- function(x,
                                     conf.level = 0.95, # nolint: object_name_linter.
                                     by_level = FALSE, ...) {
  check_tidy_dots(...)
  broom_names(ask_comparison(x, "stacked", alpha = alpha_of(conf.level), by_level = by_level))
}

#' @rdname comparison-methods
#' @export
plot.addmalts_subgroups <- function(x, level = 0.95, kind = c("forest", "curves"), ...) {
  if (match.arg(kind) == "curves") {
    return(plot_curves(x, level, ...))
  }
  found <- ask_comparison(x, "forest", alpha = alpha_of(level))
  old <- widen_margin(found$names, found$texts)
  on.exit(graphics::par(old))
  rows <- row_canvas(found$names, list(
    xlim = range(0, found$low, found$high), xlab = found$axis, main = found$title, cex.main = 1
  ), ...)
  label_rows(4L, rows, found$texts, tick = FALSE)
  last <- length(rows)
  graphics::abline(v = c(0, found$estimates[last]), col = "grey40", lty = c(1, 3))
  graphics::segments(found$low[-last], rows[-last], found$high[-last], col = arm_colours[1L])
  size <- 0.6 + 0.8 * sqrt(found$sizes[-last] / max(found$sizes[-last]))
  graphics::points(found$estimates[-last], rows[-last], pch = 15, cex = size, col = arm_colours[1L])
  diamond <- c(found$low[last], found$estimates[last], found$high[last], found$estimates[last])
  graphics::polygon(diamond, rows[last] + c(0, 0.15, 0, -0.15), col = "grey20", border = NA)
  invisible(data.frame(
    group = found$names, estimate = found$estimates, conf.low = found$low, conf.high = found$high
  ))
}

plot_curves <- function(x, level, ...) {
  table <- tidy.addmalts_comparison(x, conf.level = level, by_level = TRUE)
  count <- length(x$effects)
  colours <- layer_colours(count)
  canvas(list(
    xlim = c(0, 1), ylim = with_headroom(0, table$band.low, table$band.high),
    xlab = "Quantile level", ylab = paste("Effect on", x$effects[[1L]]$outcome),
    main = paste("By", x$by)
  ), ...)
  graphics::abline(h = 0, col = "grey40")
  for (j in seq_len(count)) {
    draw_layer(effect_layer(x$effects[[j]], level, j, colours[j], at = j / (count + 1)))
  }
  graphics::legend("top", names(x$effects), col = colours, lwd = 2, bty = "n", ncol = min(count, 4))
  invisible(table)
}
