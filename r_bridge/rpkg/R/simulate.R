#' Simulated studies with a known effect
#'
#' `simulate_study()` draws a study from one of `simulation_designs()`. The paper's designs are
#' `"linear"`, `"variance"`, `"complex"`, `"dist_cov"`, `"beta_mixture"` and `"positivity"`.
#' `relative_error()` is the paper's integrated relative error of each unit's effect; it is
#' unbounded where a true effect crosses zero.
#'
#' @param design The name of the design.
#' @param n The number of units.
#' @param seed Fixes the draws, which are the same as in Python; [set.seed()] has no influence.
#' @param levels The grid of levels; by default 0.01, 0.02, ..., 0.99.
#' @param readings Draw this many raw readings of each distribution. By default quantiles are exact.
#' @param treated_share The share of units that is expected to be treated.
#' @param null Whether treatment has no effect.
#' @param estimate,truth Data frames with the ids and then a column for each level, such as
#'   [cate()] and a study's `effects`. They are joined by id.
#' @return `simulate_study()` returns a list of `design`; `data`, with `id`, the scalar covariates
#'   and the treatment `t`; `distributions`, with the outcome `y`; the names of the `covariates`;
#'   the true `effects` of the units and their mean `ate`; each unit's `propensity` and
#'   `no_overlap`; and the raw `readings`, if any. `relative_error()` returns percentages, named by
#'   id.
#' @examplesIf addmalts_available()
#' simulation_designs()
#' study <- simulate_study("linear", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' median(relative_error(cate(fit), study$effects))
#' @export
simulate_study <- function(design, n = 1500, seed = 0, levels = NULL, readings = NULL,
                           treated_share = NULL, null = FALSE) {
  study <- ask("simulate_study",
    design = design, n = n, seed = seed, levels = plain_levels(levels), readings = readings,
    treated_share = treated_share, null = null
  )
  levels <- study$distributions$y$levels
  study$effects <- with_ids(study$data$id, "id", level_table(study$effects, levels))
  names(study$ate) <- level_names(levels)
  names(study$propensity) <- names(study$no_overlap) <- id_text(study$data$id)
  structure(study, class = "addmalts_study")
}

#' @export
print.addmalts_study <- function(x, ...) {
  cat("Simulated study, design ", quoted(x$design), ", ", counted(nrow(x$data), "unit"), "\n",
    "Entries: ", toString(names(x)), "\n",
    sep = ""
  )
  invisible(x)
}

#' @rdname simulate_study
#' @export
simulation_designs <- function() {
  ask("simulation_designs")
}

#' @rdname simulate_study
#' @export
relative_error <- function(estimate, truth) {
  by_id <- function(table, what) {
    check_frame(table, what)
    plain_table(table[-1L], names(table), check_ids(table[[1L]], what))
  }
  found <- ask("relative_error",
    estimate = by_id(estimate, "estimate"), truth = by_id(truth, "truth")
  )
  stats::setNames(found, id_text(estimate[[1L]]))
}

#' A simulated trial with visits and dropouts
#'
#' A randomised trial with a baseline and three visits. Treatment raises the readings more at each
#' visit, and narrows their spread. Treated patients who did badly at one visit tend to leave before
#' the next, so those who stay overstate the effect.
#'
#' @inheritParams simulate_study
#' @return A list of `data`, with `id`, `age` and the treatment `t`; `distributions`, with the
#'   `baseline` of everyone and `visit1` to `visit3` of those who had not yet left; and the true
#'   `effects`, by `level` and visit.
#' @examplesIf addmalts_available()
#' trial <- simulate_visits(n = 100)
#' lengths(trial$distributions)
#' head(trial$effects)
#' @export
simulate_visits <- function(n = 300, seed = 0, levels = NULL, null = FALSE) {
  trial <- ask("simulate_visits", n = n, seed = seed, levels = plain_levels(levels), null = null)
  structure(c(list(design = "visits"), trial), class = "addmalts_study")
}

#' A simulated study with two channels
#'
#' Blood pressure and pulse are read together, every five minutes. Older patients are treated more
#' often. They have a higher pressure, which also follows their pulse more closely. Treatment lowers
#' the pressure by 4 and the correlation by about 0.26, and leaves the pulse alone.
#'
#' @inheritParams simulate_study
#' @param readings The number of readings of each patient.
#' @return A list of `data`, with `id`, `age` and the treatment `t`, and the `table` of readings for
#'   [joint_from_readings()].
#' @examplesIf addmalts_available()
#' head(simulate_channels(n = 20)$table)
#' @export
simulate_channels <- function(n = 200, readings = 100, seed = 0, null = FALSE) {
  ask("simulate_channels", n = n, readings = readings, seed = seed, null = null)
}
