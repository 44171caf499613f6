#' The difference between two effects
#'
#' `a - b` allows for the covariance of two effects that come from one set of matches. They may
#' differ in their outcome, such as two visits or two summaries, or in their subgroup.
#'
#' @param e1,e2 Effects or fits. Those of different outcomes must come from one fit of
#'   [several outcomes][outcomes].
#' @return An [effect][effect-methods].
#' @examplesIf addmalts_available()
#' trial <- simulate_visits(n = 200)
#' fit <- addmalts(cbind(visit1, visit3) ~ age + baseline, trial$data, "t",
#'   distributions = trial$distributions, id = "id", missing = "keep"
#' )
#' fit$visit3 - fit$visit1
#' effect_on(fit$visit3, "iqr") - effect_on(fit$visit1, "iqr")
#' @name difference
#' @export
`-.addmalts_effect` <- function(e1, e2) {
  if (missing(e2) || !inherits(e1, "addmalts_effect") || !inherits(e2, "addmalts_effect")) {
    abort("Only an effect can be subtracted from an effect. For a margin see test_mean().")
  }
  fit <- fit_of(e1)
  new_effect(fit, follow_up(e1, "difference", other = plain_effect(e2, fit)))
}

# An effect as an argument of a question that is put to `fit`, which need not be its own.
plain_effect <- function(x, fit) {
  own <- fit_of(x)
  list(key = own$key, saved = if (own$key != fit$key) own$saved, question = x[["question"]])
}

#' Effects as ratios and in percent
#'
#' Divides the treated arm's average by the control arm's, with Fieller's intervals. Where the
#' control is negative, or too near zero for its precision, the row is `NA` and a warning says so.
#'
#' @param x A fit or an effect.
#' @param level The confidence level.
#' @return A data frame with a row for each `level` and a last one whose `term` is `"mean"`: the
#'   ratio's `estimate`, `conf.low` and `conf.high`, and the same as a change in `percent`,
#'   `percent.low` and `percent.high`.
#' @examplesIf addmalts_available()
#' trial <- simulate_visits(n = 200, levels = c(0.1, 0.5, 0.9))
#' ratio(addmalts(visit1 ~ baseline, trial$data, "t",
#'   distributions = trial$distributions, id = "id", missing = "keep"
#' ))
#' @export
ratio <- function(x, level = 0.95) {
  table <- broom_names(ask_effect(x, "ratio", alpha = alpha_of(level)))
  with_ids(c(names(x$coefficients), "mean"), "term", table)
}
