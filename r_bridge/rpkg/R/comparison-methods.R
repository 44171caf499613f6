#' Tables and plots of subgroups and projections
#'
#' @param x,object A result of [ate_by()] or [projection()], or a fit of
#'   [several outcomes][outcomes]; for `plot()`, a result of [ate_by()].
#' @param level,conf.level The confidence level.
#' @param by_level Whether to give a row for each level, instead of one for the mean.
#' @param conf.int Whether to include intervals.
#' @param parm Groups or terms, by name or position. By default all.
#' @param for_paper Whether to lay the table out for a paper, without warnings or ids.
#' @param kind `"forest"` draws the effects on the mean, `"curves"` each group's curve on one plot,
#'   and `"panels"` each in a panel of its own.
#' @param ... For `plot()`, passed to [plot.default()]. Otherwise not used.
#' @return `tidy()` returns a data frame with the `term`, which for subgroups is also `group`,
#'   `nobs`, and the columns that [an effect's][effect-methods] has. `coef()`, `vcov()` and
#'   `confint()` concern the effects on the mean. The variances are those of `tidy()`, and the
#'   correlations those of the units' [scores()], by cluster if there are clusters. `glance()`
#'   returns one row: the number of `terms`, the least `df.residual` among them, `nobs`, and for
#'   subgroups the p-value of [test_equal()].
#'   `summary()` prints, and has `format()` and `toLatex()`.
#'   `plot()` returns the table that was drawn, invisibly.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' groups <- ate_by(fit, ~ x2 > 0)
#' tidy(groups)
#' confint(groups)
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
                                     by_level = FALSE,
                                     conf.int = TRUE, # nolint: object_name_linter.
                                     ...) {
  check_tidy_dots(...)
  table <- broom_names(ask_comparison(x, "tidy", alpha = alpha_of(conf.level), by_level = by_level))
  table$term <- table[[1L]] # by which mice::pool() tells the rows apart
  with_intervals(table, conf.int)
}

effects_of <- function(x) {
  if (inherits(x, "addmalts_subgroups")) x$effects else unclass(x)[seq_along(x)]
}

#' @rdname comparison-methods
#' @export
coef.addmalts_comparison <- function(object, ...) {
  check_no_subset(...)
  vapply(effects_of(object), function(effect) effect$mean$estimate, 0)
}

#' @rdname comparison-methods
#' @export
vcov.addmalts_comparison <- function(object, ...) {
  check_no_subset(...)
  terms <- names(effects_of(object))
  structure(ask_comparison(object, "covariance"), dimnames = list(terms, terms))
}

#' @rdname comparison-methods
#' @export
confint.addmalts_comparison <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  table <- tidy.addmalts_comparison(object, conf.level = level)
  limits <- cbind(table$conf.low, table$conf.high)
  dimnames(limits) <- list(table$term, limit_names(alpha_of(level)))
  if (missing(parm)) {
    return(limits)
  }
  if (anyNA(stats::setNames(seq_along(table$term), table$term)[parm])) {
    abort("parm must name or number some of ", some(table$term, 12L), ".")
  }
  limits[parm, , drop = FALSE]
}

#' @rdname comparison-methods
#' @export
nobs.addmalts_comparison <- function(object, ...) {
  check_no_subset(...)
  if (has_outcomes(object)) {
    return(nobs(whole_fit(object)))
  }
  each <- vapply(effects_of(object), nobs, 0)
  if (inherits(object, "addmalts_subgroups")) sum(each) else each[[1L]]
}

#' @rdname comparison-methods
#' @export
glance.addmalts_comparison <- function(x, ...) {
  check_no_subset(...)
  degrees <- vapply(effects_of(x), `[[`, 0, "df.residual")
  table <- data.frame(terms = length(degrees), df.residual = min(degrees), nobs = nobs(x))
  if (inherits(x, "addmalts_subgroups")) {
    table$p.value.equal <- test_equal(x)$p.value
  }
  table
}

#' @rdname comparison-methods
#' @export
plot.addmalts_subgroups <- function(x, level = 0.95, kind = c("forest", "curves", "panels"), ...) {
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
