#' The effect in another population
#'
#' The study's units are weighted until their covariates are like the target's, and a regression
#' closes what is left. This assumes that the effect at given covariates is the same in both.
#'
#' @param x A fit, or an effect from [effect_on()].
#' @param target A data frame with the covariates of an independent sample of that population.
#' @param distributions A named list of the target's distributional covariates.
#' @param covariates The names of those that the target has, if not all. They must hold whatever
#'   changes the effect and differs between the populations.
#' @param sample_weight The name of the target's column of weights.
#' @param id The name of the target's column of ids, which distributions need.
#' @return An [effect][effect-methods], which takes no further questions.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200, levels = c(0.25, 0.5, 0.75))
#' fit <- addmalts(y ~ x0 + x1 + x2, study$data, "t", study$distributions, id = "id")
#' transport(fit, data.frame(x2 = seq(-0.5, 0.9, 0.01)), covariates = "x2")
#' @export
transport <- function(x, target, distributions = NULL, covariates = NULL, sample_weight = NULL,
                      id = NULL) {
  fit <- wanted <- fit_of(x)
  if (!is.null(covariates)) {
    wanted$computed <- fit$computed[names(fit$computed) %in% covariates]
  }
  new_effect(fit, follow_up(x, "transport",
    target = new_units(wanted, target, distributions, id)$table,
    distributions = plain_held(distributions),
    covariates = if (!is.null(covariates)) I(covariates), sample_weight = sample_weight
  ))
}
