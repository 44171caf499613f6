#' Select, summarise and plot distributions
#'
#' `x[i, j]` keeps some units and levels, with what is known of their readings. `summary()` tells
#' how the units differ. `plot()` draws each unit's curve, and their barycenter; of more than 200
#' units it draws 200, evenly spread from the lowest to the highest.
#'
#' @param x,object [Distributions][distributions].
#' @param i Units: ids as text or a factor, positions, or `TRUE` or `FALSE` for each. Numbers are
#'   always positions, so write `x[as.character(ids)]` where the ids are numbers.
#' @param j Levels, by name, by value or by position, or `TRUE` or `FALSE` for each.
#' @param col The colour of the units' curves.
#' @param kind `"quantile"` or `"density"`.
#' @param ... For `plot()`, passed to [plot.default()]. Otherwise not used.
#' @return `[` returns distributions, in the order that was asked for. `length()` counts the units,
#'   so [head()], [sample()] and [split()] work too.
#'   `summary()` returns a matrix of quartiles over the units, with a row for their counts, means,
#'   standard deviations and five quantiles. `as.matrix()` and `as.data.frame()` return the
#'   quantiles, and `plot()` returns those that it drew, invisibly.
#' @examplesIf addmalts_available()
#' weight <- distributions_from_readings(ChickWeight[ChickWeight$Diet == 2, ], "Chick", "weight")
#' summary(weight)
#' as.matrix(weight[c("22", "21"), c(0.25, 0.75)])
#' plot(weight[summaries(weight)$mean > 100])
#' @name distribution-methods
NULL

#' @rdname distribution-methods
#' @export
`[.addmalts_distributions` <- function(x, i, j, ...) {
  if (!missing(i) && names_entries(x, i)) {
    return(unclass(x)[i])
  }
  units <- if (missing(i)) seq_along(x$ids) else unit_places(x$ids, i)
  levels <- seq_along(x$levels)
  if (!missing(j)) {
    levels <- sort(unique(levels[level_rows(x, j, "j")]))
  }
  if (length(units) == 0L || length(levels) == 0L) {
    abort("That leaves no unit or no level, and distributions cannot be empty.")
  }
  taken <- ask("take", x = plain_distributions(x), units = I(units), levels = I(levels))
  with_own_ids(taken, x$ids)
}

#' @export
`[<-.addmalts_distributions` <- function(x, i, ..., value) {
  if (missing(i) || !names_entries(x, i)) {
    abort("The units of distributions cannot be replaced. Edit the readings, and build them again.")
  }
  structure(replace(unclass(x), i, value), class = class(x))
}

# Distributions are also a list, as in x[c("ids", "levels")].
names_entries <- function(x, i) {
  is.character(i) && length(i) > 0L && all(i %in% names(x)) && !any(i %in% id_text(x$ids))
}

unit_places <- function(ids, i) {
  if (anyNA(i)) {
    abort("The selection has NA. Decide on those units, for example with which() or %in%.")
  }
  places <- if (is.logical(i)) {
    everyone <- list(data = data.frame(ids), ids = ids, rows = seq_along(ids), used = length(ids))
    which(per_unit(everyone, i, "The selection"))
  } else if (is.numeric(i)) {
    seq_along(ids)[i]
  } else {
    match_names(ids, id_key(i), reverse = TRUE)
  }
  if (anyNA(places) && is.numeric(i)) {
    abort(
      "Numbers are positions, and there are ", counted(length(ids), "unit"), ". ",
      "To select by id, write x[as.character(ids)]."
    )
  }
  if (anyNA(places)) {
    abort("No unit has the id ", some(i[is.na(places)]), ". Ids look like ", some(ids, 3L), ".")
  }
  if (anyDuplicated(places)) {
    abort("The id ", some(unique(ids[places[duplicated(places)]])), " is selected more than once.")
  }
  places
}

without_units <- function(x, ids) {
  left_out <- id_key(if (is_joint(x)) attr(x, "ids") else x$ids) %in% id_key(ids)
  if (!any(left_out) || all(left_out)) {
    return(x)
  }
  if (is_joint(x)) structure(x, kept = I(which(!left_out))) else x[which(!left_out)]
}

#' @rdname distribution-methods
#' @export
length.addmalts_distributions <- function(x) {
  length(x$ids)
}

#' @rdname distribution-methods
#' @export
as.matrix.addmalts_distributions <- function(x, ...) {
  x$quantiles
}

#' @rdname distribution-methods
#' @export
as.data.frame.addmalts_distributions <- function(x, ...) {
  with_ids(x$ids, "id", level_table(x$quantiles, x$levels))
}

#' @export
print.addmalts_distributions <- function(x, ...) {
  cat(
    "Distributions of ", counted(length(x$ids), "unit"), " (ids ", some(x$ids, 3L), ")\n",
    counted(length(x$levels), "level"), " from ", min(x$levels), " to ", max(x$levels), "\n",
    if (!is.null(x$counts)) {
      paste0(min(x$counts), " to ", max(x$counts), " readings per unit\n")
    },
    sep = ""
  )
  invisible(x)
}

#' @rdname distribution-methods
#' @export
summary.addmalts_distributions <- function(object, ...) {
  check_no_dots(...)
  own <- summaries(object)
  shown <- main_levels(object$levels)
  quantiles <- level_table(object$quantiles[, shown, drop = FALSE], object$levels[shown])
  names(quantiles) <- paste("Quantile", names(quantiles))
  columns <- c(list(Readings = own$count, Mean = own$mean, SD = own$sd), quantiles)
  columns <- Filter(function(values) !all(is.na(values)), columns)
  table <- t(vapply(columns, stats::quantile, numeric(5L), na.rm = TRUE))
  colnames(table) <- c("Min.", "1st Qu.", "Median", "3rd Qu.", "Max.")
  structure(table, units = nrow(own), class = c("summary.addmalts_distributions", class(table)))
}

#' @export
print.summary.addmalts_distributions <- function(x, digits = max(3L, getOption("digits") - 3L),
                                                 ...) {
  cat("Over the distributions of ", counted(attr(x, "units"), "unit"), ":\n", sep = "")
  print(t(apply(x, 1L, format, digits = digits)), quote = FALSE, right = TRUE)
  invisible(x)
}

#' @rdname distribution-methods
#' @export
plot.addmalts_distributions <- function(x, kind = c("quantile", "density"), col = "#0072B2", ...) {
  figure <- distributions_figure(x, match.arg(kind), label_of(substitute(x), "Value"), col[1L])
  invisible(x$quantiles[draw(figure, ...)$shown, , drop = FALSE])
}
