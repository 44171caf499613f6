#' What if a confounder is hidden
#'
#' Bounds the bias from a confounder that was not measured, at every level, as in Chernozhukov,
#' Cinelli, Newey, Sharma and Syrgkanis, "Long Story Short". `summary()` says it in words.
#'
#' @param x A fit or an effect; for the methods, a result of `sensitivity()`.
#' @param outcome_share The share, from 0 to 1, of the outcome's residual variance that the
#'   confounder explains.
#' @param treatment_share Its share, from 0 to below 1, of the mean squared balancing weight. If one
#'   share is given, the other is the same. With neither they are the benchmark's, or else 0.03.
#' @param benchmark Names of covariates to compare the confounder with, together. Both models are
#'   fitted again without them.
#' @param level The confidence level.
#' @param object A result of `sensitivity()`.
#' @param for_paper Whether to leave out the effect's warnings, and with them all ids.
#' @param kind `"contour"` draws the mean effect's bound on the side of zero over both shares,
#'   `"interval"` the same of its confidence limit, and `"curve"` the bounds along the levels.
#' @param ... For `plot()`, passed to [plot.default()]. Otherwise not used.
#' @return A list:
#' * `bounds`, a data frame of `level`, `lower`, `upper`, `conf.low` and `conf.high`, and
#'   `mean_bounds`, one such row for the mean;
#' * `outcome_share` and `treatment_share`, the shares behind `mean_bounds`;
#' * `robustness_value`, the least share of both kinds that could bring the mean effect to zero, and
#'   `interval_robustness_value`, the same for its confidence limit;
#' * `benchmark`, with its two shares and the `multiple` of them that could do so, or `NULL`.
#'
#' `plot()` returns the numbers that were drawn, invisibly.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' found <- sensitivity(fit, benchmark = "hp")
#' found
#' found$bounds
#' plot(found)
#' @export
sensitivity <- function(x, outcome_share = NULL, treatment_share = NULL, benchmark = NULL,
                        level = 0.95) {
  fit <- fit_of(x)
  if (!is.null(benchmark) && (!is.character(benchmark) || anyNA(benchmark))) {
    abort("benchmark must be the names of covariates, in quotes.")
  }
  question <- follow_up(x, "sensitivity",
    outcome_share = outcome_share, treatment_share = treatment_share,
    benchmark = if (!is.null(benchmark)) I(benchmark), alpha = alpha_of(level)
  )
  found <- ask_fit(fit, "sensitivity", question = question)
  tables <- c("bounds", "mean_bounds")
  found[tables] <- lapply(found[tables], broom_names)
  structure(found, question = question, fit = fit, class = "addmalts_sensitivity")
}

#' @export
print.addmalts_sensitivity <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

#' @rdname sensitivity
#' @export
summary.addmalts_sensitivity <- function(object, for_paper = FALSE, ...) {
  check_no_dots(...)
  report <- ask_comparison(object, "summary", options = list(for_paper = for_paper))
  structure(report, class = "summary.addmalts")
}

#' @rdname sensitivity
#' @export
plot.addmalts_sensitivity <- function(x, kind = c("contour", "interval", "curve"), ...) {
  kind <- match.arg(kind)
  if (kind == "curve") {
    return(plot_bounds(x, ...))
  }
  found <- ask_comparison(x, "contours", of_interval = kind == "interval")
  grid <- list(x = 100 * found$treatment_shares, y = 100 * found$outcome_shares)
  grid$z <- t(found$heights)
  canvas(list(
    xlim = range(grid$x), ylim = range(grid$y), xlab = share_axes[["x"]], ylab = share_axes[["y"]]
  ), ...)
  if (diff(range(grid$z)) > 0) {
    heights <- setdiff(pretty(found$span, 8L), 0)
    graphics::contour(grid, levels = heights, col = "grey45", labcex = 0.8, add = TRUE)
    graphics::contour(grid, levels = 0, col = arm_colours[2L], lwd = 2, labcex = 1, add = TRUE)
  }
  symbols <- c(19, 15, 17)[seq_along(found$labels)]
  graphics::points(100 * found$marks, pch = symbols, col = arm_colours[1L], xpd = TRUE)
  legend_above(found$labels, pch = symbols, col = arm_colours[1L])
  title_above(found$title, ...)
  invisible(found)
}

share_axes <- c(
  x = "Confounder's share in the treatment (%)", y = "Confounder's share in the outcome (%)"
)

plot_bounds <- function(x, ...) {
  table <- x$bounds
  curve <- nrow(table) > 1L
  canvas(list(
    xlim = c(0, 1), ylim = range(0, table$conf.low, table$conf.high),
    xlab = if (curve) "Quantile level" else "", ylab = paste("Effect on", x$outcome),
    xaxt = if (curve) "s" else "n"
  ), ...)
  graphics::abline(h = 0, col = "grey40")
  rows <- if (curve) seq_len(nrow(table)) else c(1L, 1L)
  at <- if (curve) table$level else c(0.45, 0.55)
  shade <- faded(arm_colours[1L], 0.15)
  for (limits in list(table[rows, c("conf.low", "conf.high")], table[rows, c("lower", "upper")])) {
    graphics::polygon(c(at, rev(at)), c(limits[[1L]], rev(limits[[2L]])), col = shade, border = NA)
  }
  graphics::lines(at, x$estimate[rows], col = arm_colours[1L], lwd = 2)
  legend_above(c("Bounds", "Their confidence limits"),
    fill = c(faded(arm_colours[1L], 0.28), shade), border = NA
  )
  title_above("With a hidden confounder", ...)
  invisible(table)
}
