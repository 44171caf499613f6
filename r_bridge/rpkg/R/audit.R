#' Who is matched with whom
#'
#' @param fit,object A fit from [addmalts()].
#' @param id One unit's id.
#' @inheritParams ate
#' @param ... Not used.
#' @return
#' * `matched_group()`: the unit in the first row, then its matches, nearest first, with their
#'   treatment, covariates, outcome, `distance` and `weight`. A distribution appears as its mean,
#'   and a distributional covariate also by its Wasserstein distance from the unit's.
#' * `matched_pairs()`: `id`, `match`, `distance` and `weight` for every unit that the estimand
#'   averages over. An id's weights sum to 1.
#' * `weights()`: a weight for each row of the data, named by id: 1, or its `sample_weight`, if
#'   the estimand averages over the unit, plus its total use as a match. A dropped unit has 0.
#' * `propensities()`: each row's probability of treatment, from models of the other units, named
#'   by id. A dropped unit has `NA`.
#' * `dropped_units()` and `unmatched_units()`: the ids left out by `missing = "drop"` or
#'   `control`, and by `exact` or `caliper`, each with the `reason`.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3, exact = "vs")
#' matched_group(fit, "Valiant")
#' head(matched_pairs(fit, cyl == 4))
#' head(weights(fit))
#' head(propensities(fit))
#' unmatched_units(fit)
#' dropped_units(fit)
#' @export
matched_group <- function(fit, id) {
  check_fit(fit)
  found <- ask_fit(fit, "matched_group", id = unit_of(fit, id))
  unit_table(fit, found$units, found$table, reorder = FALSE)
}

#' @rdname matched_group
#' @export
matched_pairs <- function(fit, subset = NULL) {
  pairs <- ask_fit(fit, "matched_pairs", subset = subgroup_in(environment()))
  pairs <- pairs[order(fit$rows[pairs$id]), ]
  pairs[c("id", "match")] <- lapply(pairs[c("id", "match")], function(units) {
    unname(fit$ids[fit$rows[units]])
  })
  row.names(pairs) <- NULL
  pairs
}

#' @rdname matched_group
#' @export
weights.addmalts <- function(object, ...) {
  check_no_dots(...)
  found <- ask_fit(object, "weights")
  values <- by_row(object, found$units, found$table$weight)
  stats::setNames(replace(values, is.na(values), 0), id_text(object$ids))
}

#' @rdname matched_group
#' @export
propensities <- function(fit) {
  found <- ask_fit(fit, "propensities")
  stats::setNames(by_row(fit, found$units, found$table$propensity), id_text(fit$ids))
}

#' @rdname matched_group
#' @export
dropped_units <- function(fit) {
  ask_by_id(fit, "dropped_units")
}

#' @rdname matched_group
#' @export
unmatched_units <- function(fit) {
  ask_by_id(fit, "unmatched_units")
}

ask_by_id <- function(.fit, .operation, ...) {
  found <- ask_fit(.fit, .operation, ...)
  unit_table(.fit, found$units, found$table)
}

#' Balance and overlap
#'
#' `balance()` compares the arms before and after matching. `overlap()` finds the units that lack
#' comparable units in the other arm. `prune()` leaves those out, which changes the estimand; the
#' others keep their matches, so a flagged unit may still serve as one.
#'
#' @param fit,tree A fit from [addmalts()]. The name `tree` is that of [generics::prune()].
#' @param rule `"support"` flags units outside the other arm's range, in a neighbourhood that the
#'   other arm all but lacks, or with very distant matches. `"paper"` flags mean squared distances
#'   above Q3 + 1.5 IQR.
#' @param ... Not used.
#' @inheritParams ate
#' @return
#' * `balance()`: a row for each `covariate`, or for each `category` where there are over two.
#'   `smd_before` and `smd_after` are standardised mean differences, treated minus control. For a
#'   distribution, `wasserstein_before` and `wasserstein_after` are the distance between the arms'
#'   barycenters. Then come each arm's `mean_`, the `variance_ratio_` of treated to control, and
#'   each arm's effective sample size `ess_`, all before and after. For a `subset`, the attribute
#'   `outside` is the share of its matches' weight that lies outside it.
#' * `overlap()`: the ids, `diameter` (the mean distance to the matches), `flagged` and `reason`.
#' * `prune()`: a fit.
#' @examplesIf addmalts_available()
#' study <- simulate_study("positivity", n = 400)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' balance(fit)
#' table(overlap(fit)$flagged, study$no_overlap)
#' prune(fit)
#' @export
balance <- function(fit, subset = NULL) {
  found <- ask_fit(fit, "balance", subset = subgroup_in(environment()))
  structure(found$table, outside = found$outside)
}

#' @rdname balance
#' @export
overlap <- function(fit, rule = "support") {
  ask_by_id(fit, "overlap", rule = rule)
}

#' @rdname balance
#' @export
prune.addmalts <- function(tree, rule = "support", ...) {
  check_no_dots(...)
  tree <- with_results(tree, ask_fit(tree, "prune", rule = rule))
  tree$whole <- NULL # its units are no longer those of the other outcomes
  # update() repeats the call, and would return a fit that is no longer pruned.
  tree["call"] <- list(NULL)
  tree
}
