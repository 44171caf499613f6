#' A rule for whom to treat
#'
#' `rule()` seeks the shallow tree that gains most by treating some units and not others. Unless a
#' tree clearly gains more, the rule treats everybody or nobody. It concerns the mean outcome; for
#' another summary, pass that effect, as from [effect_on()].
#'
#' `gain_over()` says how much better the mean outcome is under the rule than under a plain one.
#' Each unit is valued under a tree that other units chose, so the search does not flatter it.
#'
#' @inheritParams cate
#' @param x A fit or an effect for `rule()`, and otherwise a rule.
#' @param object A rule.
#' @param better `"higher"` or `"lower"`: which way the outcome should go.
#' @param depth The most questions that are asked of one unit, from 1 to 3.
#' @param covariates The names of those that the tree may ask about. By default all.
#' @param cost What treating a unit must gain, in the outcome's units, to be worth it.
#' @param other Whom the plain rule treats: `"nobody"` or `"everybody"`.
#' @param newdata A data frame with the covariates that the rule uses. By default the fitted units.
#' @param level The confidence level.
#' @param ... For `plot()`, passed to [plot.default()].
#' @return `rule()` returns a list whose `leaves` have a `condition`, whether to `treat`, their
#'   `share`, and their `effect`, which the search has exaggerated. Its `covariates` are those that
#'   the tree asks about. `gain_over()` returns an object for [mean_effect()] and [test_mean()],
#'   which is positive where the rule is better.
#'   `assign_treatment()` returns a data frame of the ids and whether to `treat`.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200, levels = c(0.25, 0.5, 0.75))
#' fit <- addmalts(y ~ x0 + x1 + x2, study$data, "t", study$distributions, id = "id")
#' chosen <- rule(fit, better = "higher", cost = 6)
#' chosen
#' gain_over(chosen, "everybody")
#' head(assign_treatment(chosen))
#' @export
rule <- function(x, better, depth = 2, covariates = NULL, cost = 0) {
  fit <- fit_of(x)
  asked <- follow_up(x, "rule",
    better = better, depth = depth, covariates = if (!is.null(covariates)) I(covariates),
    cost = cost
  )
  structure(answer(asked, fit), question = asked, fit = fit, class = "addmalts_rule")
}

check_rule <- function(x) {
  if (!inherits(x, "addmalts_rule")) {
    abort("Expected the result of rule(), not an object of class ", class(x)[1L], ".")
  }
}

#' @rdname rule
#' @export
gain_over <- function(x, other) {
  check_rule(x)
  asked <- question("gain_over", other = other, .of = attr(x, "question"))
  kept_mean(asked, attr(x, "fit"), paste("The rule's gain over treating", other))
}

#' @rdname rule
#' @export
assign_treatment <- function(x, newdata = NULL, distributions = NULL, id = NULL) {
  check_rule(x)
  fit <- attr(x, "fit")
  if (is_fitted(newdata, distributions)) {
    found <- ask_comparison(x, "assign_treatment")
    return(unit_table(fit, found$units, found$table))
  }
  fit$computed <- fit$computed[names(fit$computed) %in% x$covariates]
  new <- new_units(fit, newdata, distributions, id)
  found <- ask_comparison(x, "assign_treatment",
    new_data = new$table, distributions = plain_held(distributions)
  )
  with_ids(new$ids, new$name, found$table)
}

#' @export
print.addmalts_rule <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

#' @rdname rule
#' @export
summary.addmalts_rule <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  structure(ask_comparison(object, "summary", alpha = alpha_of(level)), class = "summary.addmalts")
}

#' @rdname rule
#' @export
plot.addmalts_rule <- function(x, ...) {
  invisible(draw(as_figure(ask_comparison(x, "plot")), ...)$table)
}
