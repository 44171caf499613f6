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
  report <- ask_comparison(object, "summary", alpha = alpha_of(level), for_paper = for_paper)
  structure(report, class = "summary.addmalts")
}

#' @rdname comparison-methods
#' @export
tidy.addmalts_comparison <- function(x,
                                     conf.level = 0.95, # nolint: object_name_linter.
                                     by_level = FALSE, ...) {
  check_tidy_dots(...)
  broom_names(ask_comparison(x, "tidy", alpha = alpha_of(conf.level), by_level = by_level))
}

#' @rdname comparison-methods
#' @export
plot.addmalts_subgroups <- function(x, level = 0.95, kind = c("forest", "curves"), ...) {
  invisible(draw(subgroups_figure(x, level, match.arg(kind)), ...)$table)
}

subgroups_figure <- function(x, level, kind) {
  figure <- as_figure(ask_comparison(x, "plot", alpha = alpha_of(level), kind = kind))
  figure$table <- if (kind == "forest") {
    figure$table[c("group", "estimate", "conf.low", "conf.high")]
  } else {
    tidy.addmalts_comparison(x, conf.level = level, by_level = TRUE)
  }
  figure
}
