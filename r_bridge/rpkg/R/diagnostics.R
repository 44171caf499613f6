#' The warnings of a fit or an effect
#'
#' Lists the warnings that were raised when `x` was made, and that its summary repeats. They are
#' kept when `x` is saved.
#'
#' Every warning of this package is a condition of class `addmalts_warning`, with a stable code as
#' `$code`. It also has a class for that code alone, such as `addmalts_poor_overlap`, so that
#' `suppressWarnings(classes = )` can silence one kind. The manual's page on warnings explains each
#' code. Programs should rely on the code, since the wording may change.
#'
#' @param x A fit of one outcome or several, an effect, or a result of [ate_by()] or [projection()].
#' @return A data frame with a row for each warning: its `code`, its `message`, and its `scope`
#'   where it concerns one group, term or outcome.
#' @examplesIf addmalts_available()
#' study <- simulate_study("positivity", n = 1500)
#' fit <- suppressWarnings(classes = "addmalts_poor_overlap",
#'   addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' )
#' diagnostics(fit)$code
#' @export
diagnostics <- function(x) {
  if (inherits(x, c("addmalts_comparison", "addmalts_rule"))) {
    return(ask_comparison(x, "diagnostics"))
  }
  ask_effect(x, "diagnostics")
}
