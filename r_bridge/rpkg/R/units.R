#' Effects on single units
#'
#' `cate()` estimates each matched unit's conditional effect, and `predict()` that of new units.
#' [unit_effects()] gives their intervals. `augment()` adds them to the data, averaged over the
#' levels.
#'
#' @param fit,object,x A fit from [addmalts()].
#' @param method `"smooth"` averages bias-corrected scores over units with similar effect
#'   modifiers. `"barycenter"` is the paper's noisier estimator.
#' @param newdata A data frame of new units, with the covariates. By default the fitted units.
#' @param distributions A named list of the new units' distributional covariates.
#' @param id The name of the column of ids in `newdata`. By default the fit's if `newdata` has it,
#'   and else the row names.
#' @param ... Not used.
#' @return A data frame in the order of the data, with the ids and then a column for each level.
#'   `augment()` returns the data with `.effect` and, for the fitted units, `.weight` from
#'   [weights()] and `.diameter` and `.flagged` from [overlap()]; units without an estimate have
#'   `NA`.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200, levels = c(0.25, 0.5, 0.75))
#' fit <- addmalts(y ~ x0 + x1 + x2, study$data, "t", study$distributions, id = "id")
#' head(cate(fit))
#' predict(fit, data.frame(x0 = 0, x1 = 0, x2 = c(-0.5, 0.5)))
#' head(augment(fit), 3)
#' @export
cate <- function(fit, method = "smooth") {
  found <- ask_fit(fit, "cate", method = method)
  unit_table(fit, found$units, level_table(found$effects, fit$levels))
}

#' @rdname cate
#' @export
predict.addmalts <- function(object, newdata = NULL, distributions = NULL, id = NULL,
                             method = "smooth", ...) {
  check_no_dots(...)
  if (is_fitted(newdata, distributions)) {
    return(cate(object, method))
  }
  found <- new_effects(object, newdata, distributions, id, method)
  with_ids(found$ids, found$name, level_table(found$effects, object$levels))
}

#' @rdname cate
#' @export
augment.addmalts <- function(x, newdata = NULL, distributions = NULL, id = NULL,
                             method = "smooth", ...) {
  check_no_dots(...)
  if (!is_fitted(newdata, distributions)) {
    effects <- new_effects(x, newdata, distributions, id, method)
    data <- snapshot(newdata)
    data$.effect <- effects$means
    return(data)
  }
  effects <- ask_fit(x, "cate", method = method)
  flags <- ask_fit(x, "overlap", rule = "support")
  data <- snapshot(x$data)
  data$.effect <- by_row(x, effects$units, effects$means)
  data$.weight <- unname(weights.addmalts(x))
  data$.diameter <- by_row(x, flags$units, flags$table$diameter)
  data$.flagged <- by_row(x, flags$units, flags$table$flagged)
  data
}

is_fitted <- function(newdata, distributions) {
  if (is.null(newdata) && !is.null(distributions)) {
    abort("distributions describes new units. Pass their table as newdata.")
  }
  is.null(newdata)
}

by_row <- function(fit, units, values) {
  values[match(seq_along(fit$ids), fit$rows[units])]
}

new_effects <- function(fit, newdata, distributions, id, method) {
  new <- new_units(fit, newdata, distributions, id)
  found <- ask_fit(fit, "predict",
    new_data = new$table, distributions = plain_held(distributions), method = method
  )
  c(found, new[c("ids", "name")])
}

# Their `table` for Python, their `ids`, and the `name` of those.
new_units <- function(fit, newdata, distributions, id) {
  check_frame(newdata, "newdata")
  held <- check_distributions(distributions)
  if (is.null(id) && any(names(newdata) %in% fit[["id"]])) {
    id <- fit$id
  }
  joined <- any(fit$covariates %in% held, vapply(distributions, is_joint, NA))
  ids <- unit_ids(newdata, id, joined = joined)
  covariates <- fit$computed[names(fit$computed) %in% fit$covariates]
  exact <- fit$computed[names(fit$computed) %in% setdiff(fit$exact, fit$covariates)]
  warn_of_other_rows(covariates, fit$data, environment(fit$formula))
  warn_of_other_rows(exact, fit$data, environment(fit$arguments$exact))
  table <- add_terms(in_fitted_codes(newdata, fit), covariates, environment(fit$formula), held)
  table <- add_terms(table, exact, environment(fit$arguments$exact), held)
  table <- with_fitted_labels(table, fit$value_labels)
  list(table = plain_table(table, c(fit$covariates, fit$exact), ids), ids = ids, name = id)
}

# A term such as I(age - mean(age)) gives a unit another value among other units.
warn_of_other_rows <- function(terms, data, env) {
  half <- seq_len(nrow(data) %/% 2L)
  for (name in names(terms)) {
    among_all <- as.vector(try_term(terms[[name]], data, env)[half])
    among_half <- as.vector(try_term(terms[[name]], take_rows(data, half), env))
    if (!isTRUE(all.equal(among_all, among_half, check.attributes = FALSE))) {
      caution(
        "term_uses_other_rows",
        "The term ", quoted(name), " does not follow from a unit's own columns, so new units do ",
        "not get the values that they would have had in the fit. Make it a column of both tables."
      )
    }
  }
}

#' Which covariates matter
#'
#' `metric_weights()` is the metric in which units were matched, averaged over the splits.
#' `effect_modifiers()` is a second metric, which tells how much each covariate matters to the size
#' of the effect.
#'
#' @param fit A fit from [addmalts()].
#' @return A weight for each standardised covariate, by name. The weights sum to 1, except that
#'   `effect_modifiers()` is all zero where cross-validation does not find that the effect varies.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' round(metric_weights(fit), 2)
#' round(effect_modifiers(fit), 2)
#' @export
metric_weights <- function(fit) {
  named_vector(ask_fit(fit, "metric_weights"))
}

#' @rdname metric_weights
#' @export
effect_modifiers <- function(fit) {
  named_vector(ask_fit(fit, "effect_modifiers"))
}

named_vector <- function(found) {
  stats::setNames(found$values, found$names)
}
