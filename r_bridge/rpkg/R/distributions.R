#' One distribution per unit
#'
#' These functions summarise each unit's readings by its quantiles on a shared grid of levels, for
#' use as the outcome or as a covariate of [addmalts()]. Quantiles are those of
#' `quantile(type = 1)`.
#'
#' @param data A data frame with one row per reading.
#' @param id,value The names of the columns that hold the unit and the reading. `samples` and
#'   `quantiles` may have a column `id` if they are data frames.
#' @param time The name of the column of times, or the two names of the date and the time of day.
#'   Pass it for sensor readings: each then counts for the time that it stands for, and [addmalts()]
#'   allows for unequal wear and short series.
#' @param dayfirst Whether the text 01/02/2024 is 1 February, if the times do not show it.
#' @param weight The name of a column that counts the readings of each row, which makes the table a
#'   histogram. Shares that add up to 1 in each unit leave the number of readings unknown.
#' @param sample_weight The name of a column of weights that are no counts, such as a survey's.
#'   Their scale does not matter: a unit's count is its effective sample size.
#' @param levels Increasing probabilities. By default 0.01, 0.02, ..., 0.99; for `quantiles`, its
#'   column names, such as `"0.25"` or `"25%"`.
#' @param missing `"raise"` stops at missing or infinite readings. `"drop"` leaves them out with a
#'   warning.
#' @param samples A list with a numeric vector of readings for each unit, or a matrix or data frame
#'   with a row of readings for each unit. In a data frame, `NA` may fill up a short row.
#' @param quantiles A numeric matrix or data frame with a row for each unit and a column for each
#'   level.
#' @param ids The units' ids. By default the names or row names, which are text: pass `ids` if the
#'   ids in your data are numbers.
#' @return An object of class `addmalts_distributions`: a list of `ids`, `levels`, the matrix
#'   `quantiles`, `counts` (the readings per unit where they are known) and `readings`, which holds
#'   what [summaries()] and [share_between()] need and is not for editing.
#' @seealso Their [methods][distribution-methods], and [distributions_from_bins()].
#' @examplesIf addmalts_available()
#' weight <- distributions_from_readings(ChickWeight[ChickWeight$Diet == 2, ], "Chick", "weight")
#' weight
#' head(as.matrix(weight)[, c("0.25", "0.5", "0.75")])
#'
#' distributions_from_samples(list(rnorm(50), rexp(80)), ids = c(7, 8))
#' distributions_from_quantiles(rbind(a = quantile(1:10), b = quantile(5:30)))
#' @name distributions
NULL

#' @rdname distributions
#' @export
distributions_from_readings <- function(data, id, value, weight = NULL, levels = NULL,
                                        missing = "raise", time = NULL, sample_weight = NULL,
                                        dayfirst = NULL) {
  check_frame(data, "data")
  ids <- id_column(data, id, unique = FALSE)
  check_name(value, "value")
  optional <- c(list(weight = weight, sample_weight = sample_weight), lapply(time, identity))
  for (j in which(lengths(optional) > 0L)) {
    check_name(optional[[j]], if (j > 2L) "time" else names(optional)[j])
  }
  made <- ask("from_readings",
    table = long_table(data, id, ids, value, time, c(weight, sample_weight)),
    id = id, value = value, time = time, weight = weight, levels = plain_levels(levels),
    sample_weight = sample_weight, missing = missing, dayfirst = dayfirst
  )
  with_own_ids(made, ids)
}

# The columns of a table of readings that Python needs.
long_table <- function(data, id, ids, values, time, weights = NULL) {
  for (name in values) {
    warn_of_codes(data[[name]], name)
  }
  used <- unlist(c(id, values, weights, time))
  # A misspelt name gets its suggestion from the other columns, and a time of day its dates.
  dates <- names_day(names(data)) & length(time) == 1L
  columns <- as.list(data)[names(data) %in% used | dates | !all(used %in% names(data))]
  if (any(dates) && inherits(columns[[time]], "hms")) { # as text it is checked for folded days
    columns[[time]] <- as.character(columns[[time]])
  }
  plain_units(as_frame(columns), used, id, ids)
}

# Which columns Python may need as the dates of times of day.
names_day <- function(names) {
  grepl("date|day|datum|fecha", names, ignore.case = TRUE)
}

#' @rdname distributions
#' @export
distributions_from_samples <- function(samples, ids = NULL, levels = NULL, missing = "raise",
                                       id = NULL) {
  if (is.data.frame(samples)) {
    ids <- table_ids(samples, id, ids, "samples")
    made <- ask("from_wide",
      table = plain_units(samples, names(samples), id, ids),
      id = id, levels = plain_levels(levels), missing = missing
    )
    return(with_own_ids(made, ids))
  }
  ids <- if (is.null(ids)) id else ids # id= abbreviates ids= where there are no columns
  if (is.matrix(samples)) {
    samples <- asplit(samples, 1L)
  }
  if (!is.list(samples) || length(samples) == 0L) {
    abort(
      "samples must be a list of each unit's readings, or a matrix with a row for each unit. ",
      "For a data frame with one row per reading, use distributions_from_readings()."
    )
  }
  ids <- given_ids(ids, names(samples), length(samples), "samples")
  usable <- vapply(samples, function(x) holds_numbers(x) && NCOL(x) == 1L, NA)
  if (!all(usable)) {
    abort(
      "The readings of ", counted(sum(!usable), "unit"), " (ids ", some(ids[!usable]), ") are ",
      "not a numeric vector. Convert them to numbers."
    )
  }
  coded <- Filter(is_coded, samples)
  warn_of_codes(Find(function(x) any(codes_of(x) %in% value_labels(x)), coded), "samples")
  values <- unlist(lapply(samples, with_gaps), use.names = FALSE)
  made <- ask("from_samples",
    ids = plain_ids(ids), values = I(as.double(values)), sizes = I(lengths(samples)),
    levels = plain_levels(levels), missing = missing
  )
  with_own_ids(made, ids)
}

#' @rdname distributions
#' @export
distributions_from_quantiles <- function(quantiles, ids = NULL, levels = NULL, id = NULL) {
  if (is.data.frame(quantiles) && is_string(id) && id %in% names(quantiles)) {
    ids <- id_column(quantiles, id)
    quantiles <- as_frame(as.list(quantiles)[names(quantiles) != id], length(ids))
  }
  ids <- if (is.null(ids)) id else ids
  if (is.data.frame(quantiles)) {
    rows <- if (has_row_names(quantiles)) row.names(quantiles)
    quantiles <- as.matrix(as_frame(Map(measure_of, quantiles, names(quantiles)), nrow(quantiles)))
    rownames(quantiles) <- rows
  }
  if (!is.matrix(quantiles) || !is.numeric(quantiles)) {
    abort("quantiles must be a numeric matrix or data frame. Pass the ids apart, as ids=.")
  }
  ids <- given_ids(ids, rownames(quantiles), nrow(quantiles), "quantiles")
  if (is.null(levels)) {
    levels <- levels_named(colnames(quantiles))
  }
  made <- ask("from_quantiles",
    ids = plain_ids(ids), values = plain_matrix(quantiles), levels = plain_levels(levels)
  )
  with_own_ids(made, ids)
}

levels_named <- function(labels) {
  levels <- suppressWarnings(as.double(sub("%$", "e-2", as.character(labels))))
  if (length(levels) == 0L || anyNA(levels)) {
    abort(
      "The column names of quantiles are not all levels, such as '0.25' or '25%'. ",
      "Pass levels=, and pass any column of ids apart, as ids=."
    )
  }
  levels
}

holds_numbers <- function(x) {
  (is.numeric(x) || is.logical(x)) && !inherits(x, "integer64")
}

table_ids <- function(table, id, ids, what) {
  if (!is.null(id)) {
    return(id_column(table, id))
  }
  if (is.null(ids) && !has_row_names(table)) {
    abort(
      what, " does not name its units. Pass id= for a table with a row for each unit; for one ",
      "with a row per reading, use distributions_from_readings()."
    )
  }
  given_ids(ids, row.names(table), nrow(table), what)
}

given_ids <- function(ids, labels, n, what) {
  if (is.null(ids)) {
    if (is.null(labels) || !all(nzchar(labels))) {
      abort(what, " does not name every unit. Name them by id, or pass ids=.")
    }
    ids <- labels
  }
  if (length(ids) != n) {
    abort("ids has ", counted(length(ids), "value"), " for ", counted(n, "unit"), " in ", what, ".")
  }
  check_ids(ids, what)
}

plain_levels <- function(levels) {
  if (!is.null(levels)) I(levels)
}

level_names <- function(levels) {
  sprintf("%.15g", levels)
}

new_distributions <- function(ids, levels, quantiles, counts, readings, absent = NULL) {
  dimnames(quantiles) <- list(id_text(ids), level_names(levels))
  if (!is.null(counts)) {
    names(counts) <- id_text(ids)
  }
  held <- list(
    ids = ids, levels = levels, quantiles = quantiles, counts = counts, readings = readings
  )
  held$absent <- absent
  structure(held, class = "addmalts_distributions")
}

with_own_ids <- function(made, ids) {
  new_distributions(
    own_ids(made$ids, ids), made$levels, made$quantiles, made$counts, made$readings, made$absent
  )
}

# The names of the argument `distributions`, once it is checked.
check_distributions <- function(distributions) {
  if (length(distributions) == 0L) {
    return(character())
  }
  held <- names(distributions)
  named <- !is.null(held) && all(nzchar(held)) && !anyDuplicated(held)
  if (!named || !is.list(distributions) || is.object(distributions)) {
    abort(
      "distributions must be a list with a different name for each entry. ",
      "Write distributions = list(glucose = glucose)."
    )
  }
  wrong <- !vapply(distributions, inherits, NA, c("addmalts_distributions", "addmalts_joint"))
  if (any(wrong)) {
    abort(
      "In distributions, ", some(held[wrong]), " must be converted first, with ",
      "distributions_from_readings(), distributions_from_samples() or ",
      "distributions_from_quantiles()."
    )
  }
  held
}

plain_held <- function(distributions) {
  plain <- function(x) if (is_joint(x)) plain_joint(x) else plain_distributions(x)
  if (length(distributions)) lapply(distributions, plain)
}

level_table <- function(values, levels) {
  columns <- lapply(seq_along(levels), function(j) unname(values[, j]))
  as_frame(stats::setNames(columns, level_names(levels)))
}
