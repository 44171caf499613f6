#' Average effects, in everyone or in a subgroup
#'
#' `ate()` is the effect on each quantile. `effect_on()` is the effect on a summary of each unit's
#' distribution, and `time_in_range()` on its share (0 to 1) of readings from `low` to `high`,
#' inclusive, as in [share_between()]. `barycenters()` gives the two average distributions
#' whose difference is the effect. To compare subgroups see [contrast()].
#'
#' @param fit A fit from [addmalts()].
#' @param subset A condition such as `age >= 55`, evaluated in the fitted data and then where you
#'   call from; or a one-sided formula that holds one. Units for which it is `NA` are left out
#'   with a warning. To name units, write `id %in% c(...)`. With rlang installed, `!!` puts in a
#'   value from where you call.
#' @param estimand `"ate"`, `"att"` or `"atc"`, also in capitals; by default the fitted one.
#' @param functional `"mean"`, `"median"`, `"sd"`, `"cv"` (a ratio), `"iqr"`, `"gini"`, or another
#'   name of [summaries()], such as `"p90/p10"` or `"in_70_180"`; a function from one unit's
#'   quantiles to a number; or a numeric vector, named by id or with a value for each row of the
#'   data. Unless the fit has `missing = "raise"`, the vector may have `NA`, which is taken as
#'   missing at random. A summary is adjusted for the same summary of the baseline, if that is a
#'   covariate. For a change between two distributions, the effect is on the change in the summary.
#' @param low,high The range; either may be infinite. The defaults suit glucose in mg/dL.
#' @return An [effect][effect-methods], which holds its fit. `barycenters()` returns a data frame of
#'   `level`, `treated` and `control`.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' ate(fit, x2 > 0)
#' effect_on(fit, "median")
#' effect_on(fit, function(q) q[["0.9"]] - q[["0.1"]], subset = x2 > 0)
#' time_in_range(fit, 0, 10)
#' head(barycenters(fit))
#' @export
ate <- function(fit, subset = NULL, estimand = NULL) {
  new_effect(fit, question("ate",
    subset = subgroup_in(environment()), estimand = estimand_of(estimand)
  ))
}

#' @rdname ate
#' @export
effect_on <- function(fit, functional, subset = NULL) {
  new_effect(fit, question("effect_on",
    subset = subgroup_in(environment()),
    functional = plain_summary(fit, functional, substitute(functional))
  ))
}

plain_summary <- function(fit, functional, expr) {
  name <- label_of(expr, "a summary")
  if (is.function(functional)) {
    given <- summarised(fit, functional)
    list(given = given, name = paste(if (is.name(expr)) name else "a summary", "of", fit$outcome))
  } else if (is_string(functional)) {
    functional
  } else if (holds_numbers(functional)) {
    gaps <- isTRUE(fit[["missing"]] != "raise")
    values <- per_unit(fit, measure_of(functional, name), "functional", gaps)
    list(values = I(as.double(values)), name = name)
  } else {
    abort("functional must be a name such as \"median\", a function, or a numeric vector.")
  }
}

#' @rdname ate
#' @export
time_in_range <- function(fit, low = 70, high = 180, subset = NULL) {
  check_range(low, high)
  new_effect(fit, question("time_in_range",
    subset = subgroup_in(environment()), low = low, high = high
  ))
}

#' @rdname ate
#' @export
barycenters <- function(fit, subset = NULL) {
  ask_fit(fit, "barycenters", subset = subgroup_in(environment()))
}

# The function's values for each matrix of quantiles that Python asks about.
summarised <- function(fit, functional) {
  asked <- ask_fit(fit, "outcomes")
  Map(function(quantiles, role) {
    values <- function() apply_to_units(fit, functional, quantiles, asked$units)
    if (!role %in% c("baseline", "halfway")) {
      return(I(values()))
    }
    # A function that was written for the outcome may fail on the baseline, which then goes unused.
    I(tryCatch(suppressWarnings(values()), error = function(error) rep(NA_real_, nrow(quantiles))))
  }, asked$quantiles, names(asked$quantiles))
}

apply_to_units <- function(fit, functional, quantiles, units) {
  colnames(quantiles) <- level_names(fit$levels)
  vapply(seq_len(nrow(quantiles)), function(i) {
    value <- functional(quantiles[i, ])
    if (!holds_numbers(value) || length(value) != 1L) {
      abort(
        "functional must return one number for a unit's quantiles, but gave ", class(value)[1L],
        " of length ", length(value), " for id ", some(fit$ids[fit$rows[units[i]]]), ". ",
        "Reduce them, as in function(q) mean(q > 180)."
      )
    }
    as.double(value)
  }, 0)
}

effect_fields <- function(described) {
  labels <- level_names(described$levels)
  names(described$coefficients) <- labels
  dimnames(described$vcov) <- list(labels, labels)
  described
}

new_effect <- function(fit, question) {
  as_effect(answer(question, fit), question, fit)
}

as_effect <- function(described, question, fit) {
  fields <- effect_fields(described)
  structure(c(fields, list(question = question, fit = fit)), class = "addmalts_effect")
}

#' The effect on the mean, and tests of the whole curve
#'
#' `mean_effect()` is the effect on the mean of each unit's readings. Where only quantiles were
#' given it is the effect averaged over the levels, a trimmed mean.
#' `test_no_effect()` tests that the effect is zero at every level, and
#' `test_constant_shift()` that it is the same at every level.
#'
#' @param x A fit or an effect. `mean_effect()` also takes a result of [shifted()], and
#'   `test_no_effect()` a fit of [several outcomes][outcomes], which it tests together.
#' @param level The confidence level.
#' @param subset For several outcomes, a condition as in [ate()].
#' @seealso [test_mean()] for margins, and [ratio()] for effects in percent.
#' @return `mean_effect()` returns a data frame of one row: `estimate`, `std.error`, `statistic`,
#'   `p.value`, `conf.low`, `conf.high`, and each arm's adjusted mean, `treated` and `control`. The
#'   tests return an object of class `htest`.
#' @examplesIf addmalts_available()
#' study <- simulate_study("variance", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' mean_effect(fit)
#' test_no_effect(fit)
#' test_constant_shift(ate(fit, x0 > 0))
#' @export
mean_effect <- function(x, level = 0.95) {
  ask_mean(x, "mean_effect", alpha = alpha_of(level))
}

ask_mean <- function(.x, .operation, ...) {
  asker <- if (inherits(.x, "addmalts_mean")) ask_comparison else ask_effect
  asker(.x, .operation, ...)
}

#' @rdname mean_effect
#' @export
test_no_effect <- function(x, subset = NULL) {
  if (has_outcomes(x)) {
    return(test_outcomes(x, substitute(subset), subset_scope(environment())))
  }
  if (!is.null(substitute(subset))) {
    check_no_subset(subset = TRUE)
  }
  as_htest(ask_effect(x, "test_no_effect"), effect_title(x))
}

#' @rdname mean_effect
#' @export
test_constant_shift <- function(x) {
  as_htest(ask_effect(x, "test_constant_shift"), effect_title(x))
}

#' Each unit's score
#'
#' A score is the estimate plus n times the unit's influence on it, so the plain mean of a column is
#' the estimate, before the barycenters are made to rise. Sample weights and the subgroup are
#' already within the scores, so every unit has one. The standard error of that mean, by cluster if
#' there are clusters, is near the effect's own, but lacks the allowances for few readings, survey
#' strata and few clusters. Without bias correction it is smaller, because the effect's own then
#' counts the differences between inexact matches as noise.
#'
#' @param x A fit or an effect.
#' @return A data frame in the order of the data, with the ids and then a column for each level.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' c(coef(fit), mean(scores(fit)[["0.5"]]))
#' @export
scores <- function(x) {
  found <- ask_effect(x, "scores")
  unit_table(fit_of(x), found$units, stats::setNames(found$table, level_names(x$levels)))
}

as_htest <- function(found, subject, statistic = "max |t|") {
  structure(
    list(
      statistic = stats::setNames(found$statistic, statistic), p.value = found$pvalue,
      method = paste("Test of", found$hypothesis), data.name = subject
    ),
    class = "htest"
  )
}

effect_title <- function(x) {
  paste0(x$estimand, " on ", x$outcome, " (", x$contrast, ")")
}
