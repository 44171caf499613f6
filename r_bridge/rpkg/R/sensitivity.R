#' What if a confounder is hidden
#'
#' Bounds the bias from a confounder that was not measured, at every level, as in Chernozhukov,
#' Cinelli, Newey, Sharma and Syrgkanis, "Long Story Short". `summary()` says it in words.
#'
#' @param x A fit or an effect; for the methods, a result of `sensitivity()`. The groups of
#'   [ate_by()] give a data frame with a row for each one's mean effect.
#' @param outcome_share The share, from 0 to 1, of the outcome's residual variance that the
#'   confounder explains.
#' @param treatment_share Its share, from 0 to below 1, of the mean squared balancing weight: the
#'   gain in the precision with which treatment is predicted. If one share is given, the other is
#'   the same. With neither they are the benchmark's, or else 0.03.
#' @param benchmark Names of covariates to compare the confounder with, together. Both models are
#'   fitted again without them.
#' @param level The confidence level.
#' @param one_sided Whether each limit has that level by itself, as in DoubleML.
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
                        level = 0.95, one_sided = FALSE) {
  groups <- inherits(x, "addmalts_subgroups")
  fit <- if (groups) attr(x, "fit") else fit_of(x)
  if (!is.null(benchmark) && (!is.character(benchmark) || anyNA(benchmark))) {
    abort("benchmark must be the names of covariates, in quotes.")
  }
  asked <- follow_up(x, "sensitivity",
    outcome_share = outcome_share, treatment_share = treatment_share,
    benchmark = if (!is.null(benchmark)) I(benchmark), alpha = alpha_of(level),
    one_sided = one_sided
  )
  if (groups) {
    asked[c("operation", "of")] <- list("group_sensitivity", attr(x, "question"))
    return(broom_names(answer(asked, fit)))
  }
  found <- c(answer(asked, fit), list(estimate = unname(x$coefficients), outcome = x$outcome))
  tables <- c("bounds", "mean_bounds")
  found[tables] <- lapply(found[tables], broom_names)
  structure(found, question = asked, fit = fit, class = "addmalts_sensitivity")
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
  report <- ask_comparison(object, "summary", for_paper = for_paper)
  structure(report, class = "summary.addmalts")
}

#' @rdname sensitivity
#' @export
plot.addmalts_sensitivity <- function(x, kind = c("contour", "interval", "curve"), ...) {
  kind <- match.arg(kind)
  figure <- draw(as_figure(ask_comparison(x, "plot", kind = kind)), ...)
  invisible(if (kind == "curve") x$bounds else contour_numbers(figure))
}

# In shares, whereas the figure is in percent.
contour_numbers <- function(figure) {
  table <- figure$table
  marks <- Filter(function(layer) layer$kind == "points", figure$layers)
  outcome <- unique(table$outcome)
  breaks <- unlist(lapply(figure$layers, `[[`, "breaks"))
  list(
    treatment_shares = unique(table$treatment) / 100, outcome_shares = outcome / 100,
    heights = matrix(table$bound, length(outcome)),
    span = range(if (length(breaks)) breaks else table$bound),
    marks = t(vapply(marks, function(mark) c(mark$x, mark$y) / 100, numeric(2L))),
    title = figure$title, labels = vapply(marks, `[[`, "", "label")
  )
}

#' @rdname sensitivity
#' @export
tidy.addmalts_sensitivity <- function(x, ...) {
  check_tidy_dots(...)
  broom_names(ask_comparison(x, "tidy"))
}
