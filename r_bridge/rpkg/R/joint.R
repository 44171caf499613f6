#' Joint distributions of several channels
#'
#' For each unit, these hold the distribution of each channel and how each pair of channels moves
#' together. Pass them to [addmalts()] in `distributions`, as the outcome or as a covariate.
#' `x$pulse` is one channel's [distributions].
#'
#' `dependence()` gives four terms for each pair, all between -1 and 1. With each channel turned
#' into the normal scores of its ranks, `a with b` is their correlation. `a^2 with b` is positive if
#' b is high whenever a is at either extreme, and `a^2 with b^2` if both are extreme at the same
#' times. They are `NA` where a unit has under 10 readings of both channels, or one is constant.
#'
#' The object and its saved file hold every reading, so protect them as you would the data.
#'
#' @inheritParams distributions
#' @inheritParams distributions_from_files
#' @param data A data frame with one row per reading, and a column for each channel.
#' @param id The name of the column that holds the unit.
#' @param channels The names of 2 to 10 columns of numbers.
#' @param levels Increasing probabilities. By default 0.01, 0.02, ..., 0.99.
#' @param missing With `"drop"`, a missing value is left out of its channel and of that channel's
#'   pairs. The rest of its row is used.
#' @param x Joint distributions.
#' @param path The name of a file.
#' @return A list of each channel's distributions, of class `addmalts_joint`. `dependence()` returns
#'   a data frame with a row for each unit.
#' @seealso [correlation()] for the results of a joint outcome.
#' @examplesIf addmalts_available()
#' study <- simulate_channels(n = 50)
#' vitals <- joint_from_readings(study$table, "id", c("pressure", "pulse"), time = "minute")
#' vitals
#' head(dependence(vitals))
#' @name joint
NULL

#' @rdname joint
#' @export
joint_from_readings <- function(data, id, channels, time = NULL, levels = NULL, missing = "raise",
                                dayfirst = NULL) {
  check_frame(data, "data")
  ids <- id_column(data, id, unique = FALSE)
  lapply(channels, check_name, "each channel")
  lapply(time, check_name, "time")
  made <- ask("joint_from_readings",
    table = long_table(data, id, ids, channels, time), id = id, channels = I(unlist(channels)),
    time = time, levels = plain_levels(levels), missing = missing, dayfirst = dayfirst
  )
  new_joint(own_ids(attr(made, "ids"), ids), lapply(made, with_own_ids, ids), attr(made, "saved"))
}

#' @rdname joint
#' @export
joint_from_files <- function(paths, id, channels, time = NULL, levels = NULL, missing = "raise",
                             sep = NULL, decimal = ".", encoding = NULL, dayfirst = NULL) {
  ask("joint_from_files",
    paths = paths_of(paths), id = id, channels = I(unlist(channels)), time = time,
    levels = plain_levels(levels), missing = missing, sep = sep, decimal = decimal,
    encoding = encoding, dayfirst = dayfirst
  )
}

#' @rdname joint
#' @export
dependence <- function(x) {
  with_ids(attr(x, "ids"), "id", ask("dependence", self = plain_joint(x)))
}

#' @rdname joint
#' @export
save_joint <- function(x, path) {
  ask("save_joint", self = plain_joint(x), path = paths_of(path))
  invisible(path)
}

#' @rdname joint
#' @export
load_joint <- function(path) {
  ask("load_joint", path = paths_of(path))
}

# Python's own bytes are what a fit uses. The channels beside them are for the user to look at.
new_joint <- function(ids, margins, saved) {
  structure(margins, ids = ids, saved = saved, class = "addmalts_joint")
}

is_joint <- function(x) {
  inherits(x, "addmalts_joint")
}

plain_joint <- function(x) {
  if (!is_joint(x)) {
    abort("Expected the result of joint_from_readings(), not a ", class(x)[1L], ".")
  }
  record("joint", saved = attr(x, "saved"), names = I(names(x)), kept = attr(x, "kept"))
}

#' @export
print.addmalts_joint <- function(x, ...) {
  units <- counted(length(attr(x, "ids")), "unit")
  cat("Joint distributions of ", units, ", with the channels ", some(names(x), 10L), "\n", sep = "")
  invisible(x)
}

refuse_edit <- function(x, ..., value) {
  abort("Joint distributions cannot be edited. Change the readings, and build them again.")
}

#' @export
`[<-.addmalts_joint` <- refuse_edit

#' @export
`[[<-.addmalts_joint` <- refuse_edit

#' @export
`$<-.addmalts_joint` <- function(x, name, value) refuse_edit() # nolint: object_name_linter.

#' The results of a joint outcome
#'
#' A fit of [joint distributions][joint] is a [list of fits][outcomes], with one for each channel
#' and one for each column of [dependence()].
#'
#' `correlation()` is the fit for the correlation of two channels' normal scores within a unit.
#' `test_each()` says which channels and pairs changed, or which of any several outcomes.
#' `plot_joint()` draws the contours of a typical unit's adjusted distribution in each arm, or where
#' readings are more frequent in each. That picture has no intervals.
#'
#' @param fit A fit of a joint outcome. For `test_each()`, any fit of several outcomes.
#' @param a,b The names of two channels.
#' @param outcome Which joint outcome, if the fit has several.
#' @param kind `"arms"` or `"difference"`.
#' @inheritParams ate
#' @param ... Passed to [plot.default()], such as `main`.
#' @return `correlation()` returns a fit, and `plot_joint()` the grid that was drawn, invisibly.
#'   `test_each()` returns a data frame with the largest t `statistic` over an outcome's levels or a
#'   pair's terms, its `p.value`, and `p.adjusted`, which also allows for the other rows.
#' @examplesIf addmalts_available()
#' study <- simulate_channels()
#' vitals <- joint_from_readings(study$table, "id", c("pressure", "pulse"), time = "minute")
#' fit <- addmalts(vitals ~ age, study$data, "t", list(vitals = vitals), id = "id")
#' test_each(fit)
#' mean_effect(correlation(fit, "pressure", "pulse"))
#' plot_joint(fit, "pulse", "pressure")
#' @export
correlation <- function(fit, a, b, outcome = NULL) {
  fit[[answer(question("correlation", a = a, b = b, outcome = outcome), several_fit(fit))]]
}

#' @rdname correlation
#' @export
test_each <- function(fit, subset = NULL) {
  fit <- several_fit(fit)
  table <- ask_fit(fit, "test_each", subset = subgroup_in(environment()))
  stats::setNames(table, c(names(table)[1L], "statistic", "p.value", "p.adjusted"))
}

#' @rdname correlation
#' @export
plot_joint <- function(fit, a, b, kind = c("arms", "difference"), outcome = NULL, subset = NULL,
                       ...) {
  fit <- several_fit(fit)
  group <- subgroup_in(environment())
  invisible(draw(contours_figure(fit, a, b, match.arg(kind), outcome, group), ...)$table)
}

joint_figure <- function(fit, a, b, kind, outcome = NULL, subset = NULL) {
  fit <- several_fit(fit)
  contours_figure(fit, a, b, kind, outcome, subgroup_in(environment()))
}

contours_figure <- function(fit, a, b, kind, outcome, group) {
  drawn <- ask_fit(fit, "plot_joint", a = a, b = b, kind = kind, outcome = outcome, subset = group)
  as_figure(drawn)
}

several_fit <- function(fit) {
  if (!has_outcomes(fit)) {
    abort("This needs a fit of a joint outcome or of several outcomes, and not one of its parts.")
  }
  whole_fit(fit)
}
