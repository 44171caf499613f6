#' Intervals and explanations for single units
#'
#' `unit_effects()` gives the effect at each unit's covariates with an interval. It is the average
#' effect in all units that have those covariates. The interval says nothing about this unit's own
#' outcome, and it covers on average over the units, not for each one.
#'
#' `explain()` takes one unit's estimate apart: what its matches say, what the correction for
#' inexact matches adds, and what drawing on similar units adds. If dplyr masks it, write
#' `addmalts::explain()`.
#'
#' @inheritParams cate
#' @param fit A fit from [addmalts()].
#' @param x An explanation.
#' @param by_level Give each level its row. By default a unit's effects are averaged over them.
#' @param level The confidence level.
#' @param id For `explain()`, the unit. For `unit_effects()`, the column of ids in `newdata`.
#' @param ... Passed to [plot.default()], such as `main`.
#' @return `unit_effects()` returns a data frame of the ids, the `estimate`, its `se`, which also
#'   allows for its bias, `conf_low`, `conf_high`, and whether the unit is `flagged` for poor
#'   overlap or for lying outside the data. `explain()` returns a list of the `parts` by level, with
#'   a last row for their average, the `matches`, and the `text`.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200, levels = c(0.25, 0.5, 0.75))
#' fit <- addmalts(y ~ x0 + x1 + x2, study$data, "t", study$distributions, id = "id")
#' head(unit_effects(fit))
#' plot_unit_effects(fit)
#' explain(fit, 7)
#' @export
unit_effects <- function(fit, newdata = NULL, distributions = NULL, by_level = FALSE, level = 0.95,
                         id = NULL) {
  check_fit(fit)
  new <- if (!is_fitted(newdata, distributions)) new_units(fit, newdata, distributions, id)
  found <- ask_fit(fit, "unit_effects",
    new = new$table, distributions = plain_held(distributions), by_level = by_level,
    alpha = alpha_of(level)
  )
  if (is.null(new)) {
    return(unit_table(fit, found$units, found$table))
  }
  with_ids(rep(new$ids, each = nrow(found$table) / length(new$ids)), new$name, found$table)
}

#' @rdname unit_effects
#' @export
plot_unit_effects <- function(fit, level = 0.95, ...) {
  invisible(draw(units_figure(fit, level), ...)$table)
}

units_figure <- function(fit, level = 0.95) {
  as_figure(ask_fit(fit, "plot_unit_effects", alpha = alpha_of(level)))
}

#' @rdname unit_effects
#' @export
explain <- function(fit, id, level = 0.95) {
  check_fit(fit)
  asked <- question("explain", id = unit_of(fit, id), alpha = alpha_of(level))
  found <- answer(asked, fit)
  found$matches <- matched_group(fit, id)
  structure(found, question = asked, fit = fit, class = "addmalts_explanation")
}

#' @export
print.addmalts_explanation <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @rdname unit_effects
#' @export
plot.addmalts_explanation <- function(x, ...) {
  invisible(draw(as_figure(ask_comparison(x, "plot")), ...)$table)
}
