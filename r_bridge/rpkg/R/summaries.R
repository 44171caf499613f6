#' Each unit's mean, spread, inequality and share of readings in a range
#'
#' These come from the readings themselves, weighted by time if times were given. Shares are exact
#' for a unit with up to 2,048 distinct readings, and otherwise within 0.0005. For distributions
#' that were built from quantiles they are read off the grid, and the count is `NA`. Percentiles
#' always come from the grid. [effect_on()] knows the same summaries by the same names.
#'
#' @param x [Distributions][distributions].
#' @param names By default `"count"`, `"mean"` and `"sd"`. Also `"cv"`, `"gini"`, `"median"`,
#'   `"iqr"`, a percentile such as `"p90"`, a ratio such as `"p90/p10"`, or a CGM metric such as
#'   `"in_70_180"`.
#' @param low,high The range, inclusive; either may be infinite.
#' @return `summaries()` returns a data frame of `id` and a column for each name. `share_between()`
#'   returns shares from 0 to 1, named by id, as [effect_on()] takes them.
#' @examplesIf addmalts_available()
#' beavers <- rbind(cbind(beaver1, id = 1), cbind(beaver2, id = 2))
#' beavers$minute <- with(beavers, 1440 * day + 60 * (time %/% 100) + time %% 100)
#' temperature <- distributions_from_readings(beavers, "id", "temp", time = "minute")
#' summaries(temperature)
#' summaries(temperature, c("gini", "p90/p10"))
#' share_between(temperature, 37.5, Inf)
#' @export
summaries <- function(x, names = NULL) {
  check_is_distributions(x)
  if (!is.null(names) && (!is.character(names) || anyNA(names))) {
    abort("names must be text, such as c(\"gini\", \"p90/p10\").")
  }
  table <- ask("summaries", self = plain_distributions(x), names = if (!is.null(names)) I(names))
  table[] <- lapply(table, as.double)
  with_ids(x$ids, "id", table)
}

#' @rdname summaries
#' @export
share_between <- function(x, low, high) {
  check_is_distributions(x)
  check_range(low, high)
  shares <- ask("share_between", self = plain_distributions(x), low = low, high = high)
  stats::setNames(shares, id_text(x$ids))
}

check_is_distributions <- function(x) {
  if (!inherits(x, "addmalts_distributions")) {
    abort("Expected distributions, not an object of class ", class(x)[1L], ".")
  }
}
