#' Distributions from histograms, brackets and life tables
#'
#' A closed bin is filled evenly. An open last bin gets a Pareto tail that continues the counts
#' below it, and a warning says when a level lies in that tail. Where a unit's mean is known, mass
#' is moved within its bins, and mostly within the widest, until it has that mean.
#'
#' @param data A data frame with one row per bin. Units may have different bins, and empty bins may
#'   be left out.
#' @param id,low,high The names of the columns that hold the unit and the bin's limits. `NA` or
#'   `Inf` in `high` marks an open last bin.
#' @param count The name of the column that says how much each bin holds. Whole numbers are taken as
#'   numbers of readings. Shares leave that number unknown.
#' @param means Each unit's known mean: a numeric vector named by id, or the name of a column.
#' @param levels Increasing probabilities. By default 0.01, 0.02, ..., 0.99.
#' @return [Distributions][distributions], in the order of the sorted ids.
#' @examplesIf addmalts_available()
#' brackets <- data.frame(
#'   town = rep(c("a", "b"), each = 3), from = c(0, 10, 30), to = c(10, 30, NA),
#'   households = c(50, 42, 8, 30, 65, 5)
#' )
#' income <- distributions_from_bins(brackets, "town", "from", "to", "households",
#'   means = c(a = 15, b = 17), levels = 1:9 / 10
#' )
#' summaries(income, c("mean", "gini", "p90/p10"))
#' @export
distributions_from_bins <- function(data, id, low, high, count, means = NULL, levels = NULL) {
  check_frame(data, "data")
  ids <- id_column(data, id, unique = FALSE)
  check_name(low, "low")
  check_name(high, "high")
  check_name(count, "count")
  used <- c(id, low, high, count, if (is_string(means)) means)
  for (name in intersect(used[-1L], names(data))) {
    warn_of_codes(data[[name]], name)
  }
  # A misspelt name gets its suggestion from the other columns.
  columns <- as.list(data)[names(data) %in% used | !all(used %in% names(data))]
  made <- ask("from_bins",
    table = plain_units(as_frame(columns, nrow(data)), used, id, ids),
    id = id, low = low, high = high, count = count, means = plain_means(means, ids),
    levels = plain_levels(levels)
  )
  with_own_ids(made, ids)
}

plain_means <- function(means, ids) {
  if (is.null(means) || is_string(means)) {
    return(means)
  }
  if (!holds_numbers(means) || is.null(names(means))) {
    abort("means must be numbers named by id, as from setNames(), or the name of a column.")
  }
  units <- ids[!duplicated(id_key(ids))]
  places <- match_names(units, check_ids(names(means), "means"))
  if (all(is.na(places))) {
    abort(
      "means has no value for any unit. Its names are ", some(names(means), 3L),
      ", and the ids are ", some(units, 3L), ". Name each mean by its unit's id."
    )
  }
  list(ids = plain_ids(units), values = I(as.double(with_gaps(means))[places]))
}
