#' Several outcomes on one set of matches
#'
#' With `cbind()` on the left of its formula, [addmalts()] returns a named list of fits, one for
#' each outcome. They share one metric, one set of matches and one propensity. `fit[["week26"]]` or
#' `fit$week26` is an ordinary fit. With several arms in `treated`, the list has a fit for each arm
#' instead, which compares it with the controls in the units of all arms.
#'
#' The list itself has [summary(), tidy(), coef() and the like][comparison-methods], with a row for
#' each outcome's mean and no adjustment for their number. [test_no_effect()] tests all outcomes
#' together, and [attrition()] concerns the last. [diagnostics()], [update()][update.addmalts],
#' [save_addmalts()] and [saveRDS()] work as for one outcome.
#'
#' `combine()` is the effect on a weighted sum of the outcomes, such as their average. If dplyr
#' masks it, write `addmalts::combine()`. For a summary such as time in range,
#' [subtract two effects][difference].
#'
#' @param fit,x A fit of several outcomes.
#' @param weights Numbers named by outcome. The outcomes must have the same levels, and those left
#'   out have a weight of zero.
#' @inheritParams ate
#' @param level The confidence level.
#' @param kind `"visits"` draws the effect along the outcomes, `"curves"` each outcome's curve, and
#'   `"tests"` the result of [test_each()], which is the default for a joint outcome.
#' @param levels For `"visits"`, the levels to draw beside the mean. The grid's nearest are used.
#' @param ... Passed to [plot.default()], such as `main` or `ylim`.
#' @return `combine()` returns an [effect][effect-methods], and `plot()` the table that was drawn,
#'   invisibly.
#' @examplesIf addmalts_available()
#' trial <- simulate_visits(n = 200)
#' fit <- addmalts(cbind(visit1, visit2, visit3) ~ age + baseline, trial$data, "t",
#'   distributions = trial$distributions, id = "id", missing = "keep"
#' )
#' fit
#' plot(fit)
#' test_no_effect(fit)
#' effect_on(fit$visit3, "iqr")
#' combine(fit, c(visit2 = 0.5, visit3 = 0.5))
#' @name outcomes
NULL

# A fit that has several outcomes becomes the list of their fits. Each knows its own name as `part`
# and the key of the `whole`, which the list holds for the questions about all of them.
by_outcome <- function(fit) {
  each <- fit[["each"]]
  if (is.null(each)) {
    return(fit)
  }
  fit$each <- NULL
  fits <- Map(function(reply, name) {
    own <- c(reply[c("rows", "used", "arms")], list(part = name, whole = fit$key))
    replace(with_results(fit, reply), names(own), own)
  }, each, names(each))
  structure(fits, fit = fit, class = comparison_class("outcomes"))
}

has_outcomes <- function(x) {
  inherits(x, "addmalts_outcomes")
}

whole_fit <- function(x) {
  if (has_outcomes(x)) attr(x, "fit") else x
}

check_one_outcome <- function(x) {
  if (has_outcomes(x)) {
    abort("This fit has several outcomes. Choose one, as in fit[[", quoted(names(x)[1L]), "]].")
  }
}

# Without this method, stats would return NULL.
#' @export
weights.addmalts_outcomes <- function(object, ...) {
  check_one_outcome(object)
}

#' @export
print.addmalts_outcomes <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  whole <- whole_fit(x)
  x <- x[whole[["leading"]]]
  outcomes <- vapply(x, mean_label, "")
  of_arms <- !identical(x[[1L]]$arms, x[[length(x)]]$arms)
  what <- if (of_arms) "contrast" else "outcome"
  whole[[what]] <- counted(length(x), if (of_arms) "treated arm" else "outcome")
  cat(effect_heading(whole), "\n", "Effects on the mean, with 95% intervals:\n", sep = "")
  means <- do.call(rbind, lapply(unname(x), `[[`, "mean"))
  row.names(means) <- if (of_arms) names(x) else make.unique(outcomes)
  print(means[c("estimate", "std.error", "conf.low", "conf.high")], digits = digits)
  invisible(x)
}

mean_label <- function(fit) {
  paste0(fit$outcome, if (!is.null(fit[["trimmed"]])) " over levels ", fit[["trimmed"]])
}

#' @rdname outcomes
#' @export
combine <- function(fit, weights, subset = NULL) {
  if (!has_outcomes(fit)) {
    abort("combine() needs a fit of several outcomes, as from cbind(week13, week26) ~ age.")
  }
  labels <- names(weights)
  if (!is.numeric(unlist(weights)) || is.null(labels) || anyDuplicated(labels)) {
    abort("weights must be numbers that each name another outcome, of ", some(names(fit)), ".")
  }
  fit <- whole_fit(fit)
  new_effect(fit, question("combine",
    weights = as.list(weights), subset = subgroup_in(environment())
  ))
}

test_outcomes <- function(x, expr, env) {
  asked <- question("test_no_effect", subset = subgroup(whole_fit(x), expr, env))
  group <- asked$arguments$subset$group
  subject <- paste0(toString(names(x)), if (!is.null(group)) " in ", group)
  as_htest(answer(asked, whole_fit(x)), subject)
}

#' @rdname outcomes
#' @export
plot.addmalts_outcomes <- function(x, level = 0.95, kind = NULL, levels = c(0.1, 0.9), ...) {
  check_no_subset(...)
  invisible(draw(outcomes_figure(x, level, kind, levels), ...)$table)
}

outcomes_figure <- function(x, level, kind, levels) {
  levels <- I(if (is.null(levels)) numeric() else levels)
  as_figure(ask_comparison(x, "plot", alpha = alpha_of(level), kind = kind, levels = levels))
}
