#' Estimate treatment effects on a distribution
#'
#' Learns which covariates matter for the outcome, matches each unit with its nearest units in the
#' other arm, and estimates the effect on every quantile. The outcome and each covariate may be a
#' column of `data` or a set of [distributions].
#'
#' Numbers, logicals, times and ordered factors (by rank) are scalar covariates. Text, other
#' factors and haven's columns in which every value has a label are matched on as categories. The
#' same data and `seed` give the same numbers as in Python, whatever the order of the rows;
#' [set.seed()] has no influence.
#'
#' Wherever one column is named, a formula such as `~ clinic` does too.
#'
#' @param formula Such as `glucose ~ age + factor(site) + baseline`. `.` stands for every other
#'   column and distribution, apart from the treatment, the id and the sampling design.
#'   Interactions are refused, because matching needs none. `cbind(week13, week26) ~ age` has
#'   [several outcomes][outcomes], in order of time; `after - before ~ age` is a change, as with
#'   `change_from`; and `glucose ~ 1` is the unadjusted comparison.
#' @param data A data frame with one row per unit.
#' @param treatment The name of a column that is logical, 0/1, or labels: two, or more with
#'   `control`.
#' @param distributions A named list of [distributions]. They are joined to `data` by id.
#' @param id The name of the column of ids. By default the row names; with `distributions` these
#'   must be text, not row numbers. The ids `7` and `7L` are the same, and `"7"` is another.
#'   A factor counts as its labels.
#' @param treated The label of the treated arm, or with haven's labels also its code. Needed unless
#'   the treatment is logical or 0/1.
#'   Several arms in `treated`, with `control`, give [a fit for each][outcomes].
#' @param estimand `"ate"`, `"att"` or `"atc"`, also in capitals: average over everyone, the treated
#'   or the controls.
#' @param k Matches per unit. Units tied at the k-th distance share the remaining weight.
#' @param metric `"learn"`, `"equal"`, or a named vector with each covariate's weight. Weights
#'   apply to covariates scaled to unit variance.
#' @param bias_correction Whether to correct for inexact matches with an outcome model and the
#'   propensity, of which one must be right. `FALSE` gives the paper's estimator.
#' @param folds,repeats The number of cross-fitting folds, and how often to repeat the split. By
#'   default they depend on the number of units; [summary()] reports them. `repeats = "auto"`
#'   takes as many as leave the seed a tenth of a standard error at most. That is slower, and
#'   meant for the fit that you publish.
#' @param train_size A fraction asks for the paper's single split: learn on this share of the
#'   units, and estimate on the rest alone.
#' @param penalty Larger values pull the learned metric toward equal weights.
#' @param exact The names of columns on which matches must agree, or a formula such as
#'   `~ sex + I(age >= 18)`.
#' @param caliper The largest distance of a match, in standard deviations.
#' @param missing `"raise"` stops at units that lack a used value or a distribution. `"drop"`
#'   leaves them out with a warning; see [dropped_units()]. With `"keep"` a covariate's `NA` is a
#'   value of its own, and an outcome is taken as missing at random given the arm, the covariates
#'   and the earlier outcomes; see [attrition()]. Only a unit without an arm, a cluster, a weight or
#'   a survey stratum is then dropped.
#' @param seed Fixes the splits, together with the sorted ids.
#' @param n_jobs Parallel workers; by default all cores for large data. Results do not depend on it.
#' @param progress Whether to show a progress bar; by default only for slow steps.
#' @param cluster The name of a column that groups dependent units, such as a clinic's patients or
#'   a survey's primary sampling units. Folds keep clusters whole, and intervals allow for them.
#' @param sample_weight The name of a column of sampling weights. They define the population that
#'   effects, balance and barycenters describe. Units with a weight of zero are left out.
#' @param survey_strata The name of a column of the strata within which clusters, or else units,
#'   were sampled. Clusters may be numbered anew in each, as with `nest = TRUE` in survey.
#' @param control The label of the arm to compare with `treated`, where there are more than two.
#'   Units of other arms are left out, so effects describe the units of these two; see
#'   [dropped_units()].
#' @param subset A condition such as `age >= 18`. As in [lm()], the other rows take no part: they
#'   serve as no match, and have no entry in the results. For a subgroup's effect see [ate()].
#' @param change_from The name of an earlier measurement, which is subtracted from the outcome at
#'   each level. The effect is then a matched difference in differences.
#' @param labels What summaries and figures call each variable, as in `c(y = "Glucose (mg/dL)")`.
#'   A column's own `label` attribute, as haven sets it, serves where none is given.
#' @return An object of class `addmalts`, which is also an [effect][effect-methods]. It is plain
#'   data, so [saveRDS()] keeps it whole. It holds a copy of all `data` and `distributions`, and of
#'   the variables that its formulas name; protect it as you would the data. With several
#'   outcomes it is a [list of such fits][outcomes].
#' @seealso [update()][update.addmalts] to refit, [ate()] and [contrast()] for subgroups, [cate()]
#'   for units, [sensitivity()] for hidden confounding, [balance()] and [matched_group()] for
#'   audits, and [plot_balance()] for plots.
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
                     cluster = NULL, sample_weight = NULL, survey_strata = NULL, control = NULL,
                     subset = NULL, change_from = NULL, labels = NULL) {
  caller <- parent.frame()
  if (base::missing(treatment)) {
    abort(
      "Name the column of the treatment with treatment=. The formula has the outcome on its ",
      "left, as in addmalts(glucose ~ age + sex, data, treatment = \"arm\")."
    )
  }
  formula <- stats::as.formula(formula, env = caller)
  check_no_design(data)
  check_frame(data, "data")
  condition <- read_condition(substitute(subset), data, subset_scope(environment()))
  given <- lapply(stats::setNames(nm = setdiff(names(formals()), "subset")), get, environment())
  fit <- fit_arguments(given, condition)
  by_outcome(with_call(fit, match.call(), caller))
}

# `given` holds the value of every argument of addmalts() but `subset`.
fit_arguments <- function(given, condition) {
  data <- snapshot(given$data)
  prepared <- with_warnings(prepare_fit(given, condition, data))
  parts <- prepared$value
  asked <- question("addmalts", data = parts$units, options = parts$options)
  asked$warnings <- prepared$warnings
  reply <- answer(asked)

  places <- match(reply$ids, id_key(parts$ids))
  fit <- new_fit(reply, take_rows(data, parts$rows), parts$id, parts$ids, places)
  fit$value_labels <- parts$labels
  calls <- c(lapply(parts[c("formula", "exact")], calls_in), list(subset = c(condition$expr)))
  fit$arguments <- kept_arguments(given, condition, data, calls)
  with_terms(fit, given$formula[[2L]], parts)
}

# The units and options for Python, and what R keeps of how it read them.
prepare_fit <- function(given, condition, data) {
  held <- check_distributions(given$distributions)
  named <- named_columns(given)
  measures <- c(held, names(data)[vapply(data, is.numeric, NA)])
  sides <- formula_variables(given$formula, setdiff(c(names(data), held), unlist(named)), measures)
  before <- change_of(sides$before, given$change_from)
  measured <- c(sides$outcomes, before)
  variables <- c(measured, sides$covariates)
  exact <- exact_terms(given$exact)
  all_ids <- unit_ids(data, named[["id"]], joined = any(names(variables) %in% held))
  rows <- chosen_rows(condition, data, all_ids, as.expression(measured))
  ids <- all_ids[rows]

  # As in lm(), terms are computed before the subset is taken.
  table <- add_terms(data, calls_in(variables), environment(given$formula), held)
  table <- add_terms(table, calls_in(exact), environment(given$exact), held)
  roles <- list(
    numbers = c(names(measured), named$sample_weight), treatment = named$treatment,
    matched = c(names(sides$covariates), names(exact))
  )
  read <- read_fit_labels(take_rows(table, rows), roles, given$treated, given$control)

  options <- given[setdiff(names(given), c("formula", "data"))]
  settled <- c(named, read[c("treated", "control")], list(
    outcome = names(sides$outcomes), change_from = names(before),
    covariates = I(as.character(names(sides$covariates))), exact = names(exact),
    labels = variable_labels(read$table, data, given$labels),
    estimand = estimand_of(given$estimand), metric = plain_metric(given$metric),
    distributions = plain_held(lapply(given$distributions, without_units, all_ids[-rows]))
  ))
  options[names(settled)] <- settled
  used <- c(names(variables), names(exact), unlist(named))
  list(
    units = plain_units(read$table, used, named[["id"]], ids),
    options = do.call(plain_options, options, quote = TRUE),
    id = named[["id"]], ids = ids, rows = rows, labels = read$labels,
    formula = variables, covariates = sides$covariates, exact = exact, table = table
  )
}

check_no_design <- function(data) {
  if (inherits(data, c("survey.design", "svyrep.design"))) {
    abort(
      "data is a survey design. Pass its data frame, design$variables, and name the design's ",
      "columns with cluster=, survey_strata= and sample_weight=. Replicate weights are not taken."
    )
  }
}

# Those that were `given`, and then the columns' own.
variable_labels <- function(table, data, given) {
  if (length(given) && (is.null(names(given)) || !all(vapply(given, is_string, NA)))) {
    abort("labels must be text named by variable, as in c(y = \"Glucose (mg/dL)\").")
  }
  own <- lapply(as.list(data), attr, "label", exact = TRUE)
  usable <- vapply(own, function(x) is_string(x) && nzchar(x), NA) & crosses(as.list(data))
  labels <- c(as.list(given), own[usable & names(own) %in% setdiff(names(table), names(given))])
  if (length(labels)) labels[!duplicated(names(labels))]
}

# The earlier measurement, from the formula or the argument, as a list of one term or NULL.
change_of <- function(in_formula, change_from) {
  if (is.null(change_from)) {
    return(if (length(in_formula)) in_formula)
  }
  if (length(in_formula)) {
    abort("The formula already subtracts a measurement. Remove change_from=.")
  }
  name <- column_name(change_from, "change_from")
  stats::setNames(list(as.name(name)), name)
}

# The arguments that name one column each.
named_columns <- function(given) {
  optional <- Filter(Negate(is.null), given[c("id", "cluster", "sample_weight", "survey_strata")])
  named <- c(given["treatment"], optional)
  Map(column_name, named, names(named))
}

exact_terms <- function(exact) {
  if (is.null(exact)) {
    return(list())
  }
  names <- if (is.factor(exact)) as.character(exact) else unlist(exact)
  if (is.character(names) && !anyNA(names) && all(nzchar(names))) {
    return(stats::setNames(lapply(names, as.name), names))
  }
  right_terms(exact)
}

calls_in <- function(terms) {
  Filter(Negate(is.name), terms)
}

# MatchIt writes "ATT".
estimand_of <- function(estimand) {
  known <- is_string(estimand) && tolower(estimand) %in% c("ate", "att", "atc")
  if (known) tolower(estimand) else estimand
}

take_rows <- function(data, rows) {
  if (length(rows) == nrow(data)) {
    return(data)
  }
  taken <- data[rows, , drop = FALSE]
  for (j in which(vapply(data, is_coded, NA))) {
    kept <- attributes(data[[j]])
    taken[[j]] <- `attributes<-`(unclass(data[[j]])[rows], kept[names(kept) != "names"])
  }
  taken
}

# The formula without its dot, and what predict() needs to compute the terms again.
with_terms <- function(fit, left, parts) {
  calls <- calls_in(c(parts$formula, parts$exact))
  calls <- lapply(calls[!duplicated(names(calls))], without_source)
  scope <- if (length(calls)) environment(fit$arguments$formula) else globalenv()
  fit$formula <- formula_of(without_source(left), lapply(parts$covariates, without_source), scope)
  if (length(calls)) {
    # As in lm(), terms such as scale(age) keep the fitted centre when they meet new data.
    fit$computed <- Map(stats::makepredictcall, parts$table[names(calls)], calls)
  }
  fit
}

plain_metric <- function(metric) {
  if (anyDuplicated(names(metric))) {
    abort("metric names ", some(names(metric)[duplicated(names(metric))]), " more than once.")
  }
  if (is.null(names(metric))) metric else as.list(metric)
}

# `rows` holds the row of the data for each of Python's units: those `used`, then those dropped.
new_fit <- function(reply, data, id, ids, rows) {
  formula <- formula_of(as.name(reply$effect$outcome), lapply(reply$covariates, as.name))
  own <- list(
    formula = formula, call = NULL, computed = list(),
    data = data, id = id, ids = ids, rows = rows, value_labels = list(), arguments = NULL
  )
  kept <- reply[c("treatment", "arms", "covariates", "exact", "missing", "used", "key", "saved")]
  kept$leading <- reply$leading # the outcomes that are printed
  kept$each <- if (!is.null(reply$each)) lapply(reply$each, with_rows, reply$ids, rows)
  structure(c(effect_fields(reply$effect), own, kept), class = c("addmalts", "addmalts_effect"))
}

# Each of several arms has its own units. Their replies wait in `each` for by_outcome().
with_rows <- function(reply, ids, rows) {
  c(reply, list(rows = rows[match(reply$ids, ids)]))
}

# The fit of the same data that another of Python's results describes.
with_results <- function(fit, reply) {
  changed <- c(effect_fields(reply$effect), reply[c("key", "saved")])
  replace(fit, names(changed), changed)
}
