#' Who lacks the outcome, and what depends on them
#'
#' `attrition()` counts the units that `missing = "keep"` kept without the outcome, and those that
#' were dropped for a gap. It then asks how wrong the assumption about them may be. A shift is added
#' to every missing outcome of one arm, on top of what missing at random predicts for it. Shifts are
#' in the outcome's units, and concern the effect on the mean. `summary()` says this in words, and
#' `shifted()` gives the effect under shifts of your choice.
#'
#' @param x A fit or an effect; of [several outcomes][outcomes], the last is taken. A subgroup's
#'   effect leaves out the dropped units. For `shifted()` and `plot()`, a result of `attrition()`.
#' @param level The confidence level by which significance is judged.
#' @param treated,control The shift in each arm's missing outcomes.
#' @param object A result of `attrition()`.
#' @param ... For `plot()`, passed to [plot.default()]. Otherwise not used.
#' @return `attrition()` returns a list:
#' * `table`, with the `units` and their `share` for each `arm` and `reason`, and whether they were
#'   `kept` in the fit;
#' * `missing`, the same for each such unit, by id;
#' * `measured`, each arm's units that have this `outcome` and each earlier one;
#' * `tipping_point`, the shift in the missing treated outcomes that brings the effect to zero, and
#'   `significance_lost`, that at which its interval first reaches zero. Both are `NA` if no treated
#'   outcome is missing, and the second also if the effect is not significant to begin with;
#' * `shifts`, with both of these for each `arm`, and the `share` that is missing.
#'
#' The result of `shifted()` prints, and can be passed to [mean_effect()] and [test_mean()].
#' `plot()` returns the table that was drawn, invisibly.
#' @examplesIf addmalts_available()
#' trial <- simulate_visits(n = 200)
#' fit <- addmalts(visit3 ~ age + baseline, trial$data, "t",
#'   distributions = trial$distributions, id = "id", missing = "keep"
#' )
#' lost <- attrition(fit)
#' lost
#' plot(lost)
#' test_mean(shifted(lost, treated = -5), 3, "greater")
#' @export
attrition <- function(x, level = 0.95) {
  x <- whole_fit(x)
  fit <- fit_of(x)
  asked <- follow_up(x, "attrition", alpha = alpha_of(level))
  found <- answer(asked, fit)
  found$missing <- unit_table(fit, found$missing$units, found$missing$table)
  structure(found, question = asked, fit = fit, title = title_of(x), class = "addmalts_attrition")
}

title_of <- function(x) {
  if (inherits(x, "addmalts_mean")) attr(x, "title") else effect_title(x)
}

#' @rdname attrition
#' @export
shifted <- function(x, treated = 0, control = 0) {
  if (!inherits(x, "addmalts_attrition")) {
    abort("Expected the result of attrition(), not an object of class ", class(x)[1L], ".")
  }
  asked <- question("shifted", treated = treated, control = control, .of = attr(x, "question"))
  title <- paste0(
    attr(x, "title"), ", with missing outcomes shifted by ", signif(treated, 4L),
    " (treated) and ", signif(control, 4L), " (control)"
  )
  kept_mean(asked, attr(x, "fit"), title)
}

# A mean effect that belongs to no curve, for mean_effect() and test_mean().
kept_mean <- function(asked, fit, title) {
  mean <- as.list(answer(asked, fit))
  structure(mean, question = asked, fit = fit, title = title, class = "addmalts_mean")
}

#' @export
print.addmalts_mean <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  writeLines(c(strwrap(attr(x, "title")), paste("Mean effect:", mean_text(x, digits))))
  invisible(x)
}

#' @export
print.addmalts_attrition <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

#' @rdname attrition
#' @export
summary.addmalts_attrition <- function(object, ...) {
  check_no_dots(...)
  structure(ask_comparison(object, "summary"), class = "summary.addmalts")
}

#' @rdname attrition
#' @export
plot.addmalts_attrition <- function(x, ...) {
  invisible(draw(as_figure(ask_comparison(x, "plot")), ...)$table)
}
