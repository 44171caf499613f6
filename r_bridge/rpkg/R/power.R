#' The power and the size of a trial
#'
#' For a randomised trial of two arms whose units vary as a pilot's do, `trial_power()` gives the
#' power of the two-sided test of the mean, and of the test of no effect anywhere on the curve.
#' `sample_size()` gives the fewest units that reach a wanted power.
#'
#' @param pilot [Distributions][distributions] of untreated units like those of the trial.
#' @param effect A shift of the whole distribution, or the effect at each of the pilot's levels.
#' @param n The units of both arms together.
#' @param power The wanted power.
#' @param days Days of wear for each unit, if the pilot has times. By default its whole series.
#' @param level The confidence level, which is one less the level of the tests.
#' @param treated_share The share of the units that are treated.
#' @param explained The share of the variance that covariates, such as a baseline, will explain.
#' @param data The result of `trial_power()`.
#' @param ... Passed to [plot.default()], such as `main`.
#' @return A data frame with a row for each `n` or `power`, and each of the `days`. Its columns
#'   `mean` and `curve` hold the power or the units. `plot_power()` returns it invisibly.
#' @examplesIf addmalts_available()
#' pilot <- simulate_visits(n = 200)$distributions$baseline
#' plot_power(trial_power(pilot, effect = 3, n = seq(20, 300, 40)))
#' sample_size(pilot, effect = 3)
#' @export
trial_power <- function(pilot, effect, n, days = NULL, level = 0.95, treated_share = 0.5,
                        explained = 0) {
  check_is_distributions(pilot)
  table <- ask("trial_power",
    pilot = plain_distributions(pilot), effect = unname(effect), n = n, days = days,
    alpha = alpha_of(level), treated_share = treated_share, explained = explained
  )
  structure(table, class = c("addmalts_power", class(table)))
}

#' @rdname trial_power
#' @export
sample_size <- function(pilot, effect, power = 0.8, days = NULL, level = 0.95, treated_share = 0.5,
                        explained = 0) {
  check_is_distributions(pilot)
  ask("sample_size",
    pilot = plain_distributions(pilot), effect = unname(effect), power = power, days = days,
    alpha = alpha_of(level), treated_share = treated_share, explained = explained
  )
}

#' @rdname trial_power
#' @export
plot_power <- function(data, ...) {
  draw(power_figure(data), ...)
  invisible(data)
}

power_figure <- function(data) {
  check_frame(data, "data")
  as_figure(ask("plot_power", table = plain_table(data)))
}
