#' Estimate treatment effects on a distribution
#'
#' Learns which covariates matter for the outcome, matches each unit with its nearest units in the
#' other arm, and estimates the effect on every quantile. The outcome and each covariate may be a
#' column of `data` or a set of [distributions].
#'
#' Numbers, logicals, times and ordered factors (by rank) are scalar covariates. Text and other
#' factors are matched on as categories. The same data and `seed` give the same numbers as in
#' Python, whatever the order of the rows; [set.seed()] has no influence.
#'
#' @param formula Such as `glucose ~ age + factor(site) + baseline`. `.` stands for every other
#'   column and distribution, apart from the treatment, the id and the sampling design.
#'   Interactions are refused, because matching needs none.
#' @param data A data frame with one row per unit.
#' @param treatment The name of a column that is logical, 0/1, or labels: two, or more with
#'   `control`.
#' @param distributions A named list of [distributions]. They are joined to `data` by id.
#' @param id The name of the column of ids. By default the row names; with `distributions` these
#'   must be text, not row numbers. The ids `7` and `7L` are the same, and `"7"` is another.
#'   A factor counts as its labels.
#' @param treated The label of the treated arm. Needed unless the treatment is logical or 0/1.
#' @param estimand `"ate"`, `"att"` or `"atc"`: average over everyone, the treated or the controls.
#' @param k Matches per unit. Units tied at the k-th distance share the remaining weight.
#' @param metric `"learn"`, `"equal"`, or a named vector with each covariate's weight. Weights
#'   apply to covariates scaled to unit variance.
#' @param bias_correction Whether to correct for inexact matches with an outcome model and the
#'   propensity, of which one must be right. `FALSE` gives the paper's estimator.
#' @param folds,repeats The number of cross-fitting folds, and how often to repeat the split. By
#'   default they depend on the number of units; [summary()] reports them.
#' @param train_size A fraction asks for the paper's single split: learn on this share of the
#'   units, and estimate on the rest alone.
#' @param penalty Larger values pull the learned metric toward equal weights.
#' @param exact The names of columns on which matches must agree.
#' @param caliper The largest distance of a match, in standard deviations.
#' @param missing `"raise"` stops at units that lack a used value or a distribution. `"drop"`
#'   leaves them out with a warning; see [dropped_units()].
#' @param seed Fixes the splits, together with the sorted ids.
#' @param n_jobs Parallel workers; by default all cores for large data. Results do not depend on it.
#' @param progress Whether to show a progress bar; by default only for slow steps.
#' @param cluster The name of a column that groups dependent units, such as a clinic's patients or
#'   a survey's primary sampling units. Folds keep clusters whole, and intervals allow for them.
#' @param sample_weight The name of a column of positive sampling weights. They define the
#'   population that effects, balance and barycenters describe.
#' @param survey_strata The name of a column of the strata within which clusters, or else units,
#'   were sampled. Clusters may be numbered anew in each, as with `nest = TRUE` in survey.
#' @param control The label of the arm to compare with `treated`, where there are more than two.
#'   Units of other arms are left out, so effects describe the units of these two; see
#'   [dropped_units()].
#' @return An object of class `addmalts`, which is also an [effect][effect-methods]. It is plain
#'   data, so [saveRDS()] keeps it whole. It holds `data`; protect it as you would the data.
#' @seealso [ate()] and [contrast()] for subgroups, [cate()] for units, [sensitivity()] for hidden
#'   confounding, [balance()] and [matched_group()] for audits, and [plot_balance()] for plots.
#' @examplesIf addmalts_available()
#' study <- simulate_study("variance", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' summary(fit)
#' ate(fit, x0 > 0)
#' @export
addmalts <- function(formula, data, treatment, distributions = NULL, id = NULL, treated = NULL,
                     estimand = "ate", k = 10, metric = "learn", bias_correction = TRUE,
                     folds = NULL, repeats = NULL, train_size = NULL, penalty = 1, exact = NULL,
                     caliper = NULL, missing = "raise", seed = 0, n_jobs = NULL, progress = NULL,
                     cluster = NULL, sample_weight = NULL, survey_strata = NULL, control = NULL) {
  formula <- stats::as.formula(formula, env = parent.frame())
  check_frame(data, "data")
  check_name(treatment, "treatment")
  held <- check_distributions(distributions)
  sampling <- sampling_columns(
    cluster = cluster, sample_weight = sample_weight, survey_strata = survey_strata
  )
  reserved <- c(treatment, id, sampling)
  variables <- formula_variables(formula, setdiff(c(names(data), held), reserved))
  calls <- Filter(Negate(is.name), variables)
  ids <- unit_ids(data, id, joined = any(names(variables) %in% held))
  table <- add_terms(data, calls, environment(formula), held)
  reply <- ask("fit",
    data = plain_units(table, c(names(variables), treatment, exact, sampling), id, ids),
    options = plain_options(
      outcome = names(variables)[1L], treatment = treatment, covariates = I(names(variables)[-1L]),
      distributions = plain_held(distributions),
      id = id, treated = treated, estimand = estimand, k = k, metric = plain_metric(metric),
      bias_correction = bias_correction, folds = folds, repeats = repeats, train_size = train_size,
      penalty = penalty, exact = exact, caliper = caliper, missing = missing, seed = seed,
      n_jobs = n_jobs, progress = progress, cluster = cluster, sample_weight = sample_weight,
      survey_strata = survey_strata, control = control
    )
  )
  fit <- new_fit(reply, data, id, ids, match(reply$ids, id_key(ids)))
  fit$call <- match.call()
  if (length(calls)) {
    # As in lm(), terms such as scale(age) keep the fitted centre when they meet new data.
    fit$computed <- Map(stats::makepredictcall, table[names(calls)], calls)
    right <- Reduce(function(a, b) call("+", a, b), variables[-1L])
    fit$formula <- stats::as.formula(call("~", variables[[1L]], right), environment(formula))
  }
  fit
}

sampling_columns <- function(...) {
  given <- Filter(Negate(is.null), list(...))
  for (role in names(given)) {
    check_name(given[[role]], role)
  }
  unlist(given, use.names = FALSE)
}

plain_metric <- function(metric) {
  if (anyDuplicated(names(metric))) {
    abort("metric names ", some(names(metric)[duplicated(names(metric))]), " more than once.")
  }
  if (is.null(names(metric))) metric else as.list(metric)
}

# `rows` holds the row of the data for each of Python's units: those `used`, then those dropped.
new_fit <- function(reply, data, id, ids, rows) {
  own <- list(
    formula = formula_of(reply$effect$outcome, reply$covariates), call = NULL, computed = list(),
    data = data, id = id, ids = ids, rows = rows
  )
  kept <- reply[c("treatment", "arms", "covariates", "exact", "used", "key", "saved")]
  structure(c(effect_fields(reply$effect), own, kept), class = c("addmalts", "addmalts_effect"))
}

# A fit that Python made. Of a dropped unit it knows only the id.
foreign_fit <- function(reply) {
  units <- order(reply$rows)
  ids <- reply$ids[units]
  data <- reply$data[replace(units, units > reply$used, NA), , drop = FALSE]
  id <- reply[["id"]]
  if (!is.null(id) && id %in% names(data)) {
    labelled <- is.factor(data[[id]]) && is.character(ids)
    data[[id]] <- if (labelled) replace(data[[id]], seq_along(ids), ids) else ids
  } else {
    data <- with_ids(ids, id, data)
    id <- names(data)[1L]
  }
  row.names(data) <- NULL
  new_fit(reply, data, id, data[[id]], reply$rows)
}

#' Exchange a fit with Python
#'
#' These functions write and read the file of `Results.save` and `addmalts.load` in Python. Within
#' R use [saveRDS()], which also keeps the formula's expressions and the R types of the data.
#'
#' @param fit A fit from [addmalts()].
#' @param path The file. It holds the fitted data, so protect it as you would the data.
#' @return `save_addmalts()` returns `path`, invisibly. `load_addmalts()` returns a fit.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' path <- save_addmalts(fit, tempfile(fileext = ".addmalts"))
#' load_addmalts(path)
#' @export
save_addmalts <- function(fit, path) {
  ask_fit(fit, "save", path = paths_of(path))
  invisible(path)
}

#' @rdname save_addmalts
#' @export
load_addmalts <- function(path) {
  foreign_fit(ask("load", path = paths_of(path)))
}
