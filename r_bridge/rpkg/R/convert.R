# Columns, tables and distributions as plain data, and back. The Python half is in
# addmalts_r/_convert.py. Gaps travel as a mask beside the values.

# The kind of column that `x` crosses as, or NA if it cannot cross.
column_kind <- function(x) {
  if (inherits(x, "POSIXt")) {
    return("time")
  }
  if (!is.atomic(x) || length(x) != NROW(x) || inherits(x, "integer64")) {
    return(NA_character_)
  }
  classed <- c(factor = "factor", Date = "date", difftime = "duration")
  plain <- c(logical = "logical", integer = "integer", double = "double", character = "text")
  unname(c(classed[inherits(x, names(classed), which = TRUE) > 0L], plain[typeof(x)])[1L])
}

check_column <- function(x, name) {
  if (is.na(column_kind(x))) {
    abort(
      "Column ", quoted(name), " (", class(x)[1L], ") is not one number, label or time per unit. ",
      if (is.list(x) || is.matrix(x)) {
        paste(
          "If it holds readings or quantiles, convert it with distributions_from_samples() or",
          "distributions_from_quantiles(), and pass that in distributions=."
        )
      } else {
        "Convert it with as.numeric() or as.character()."
      }
    )
  }
}

plain_column <- function(x) {
  kind <- column_kind(x)
  labels <- switch(kind, text = unique(as.character(x[!is.na(x)])), factor = levels(x))
  values <- switch(kind,
    text = match(x, labels),
    time = as.double(as.POSIXct(x)),
    duration = as.double(x, units = "secs"),
    as.vector(unclass(x))
  )
  missing <- is.na(values) | as.vector(is.na(x)) | is_declared_missing(x)
  values[missing] <- FALSE
  record(kind,
    values = I(values), missing = I(missing), ordered = is.ordered(x),
    labels = I(replace(as.character(labels), is.na(labels), "<NA>")),
    zone = if (kind == "time") c(intersect(attr(x, "tzone")[1L], OlsonNames()), "UTC")[1L]
  )
}

# Columns that cannot cross are left out, unless they are `used`.
plain_table <- function(data, used = character(), index = NULL) {
  columns <- as.list(data)
  for (j in which(names(columns) %in% used)) {
    check_column(columns[[j]], names(columns)[j])
  }
  columns <- columns[crosses(columns)]
  record("table",
    names = I(as.character(names(columns))), columns = unname(lapply(columns, plain_column)),
    rows = nrow(data), index = if (!is.null(index)) plain_ids(index)
  )
}

crosses <- function(columns) {
  !is.na(vapply(columns, column_kind, "")) & !is.na(names(columns))
}

plain_matrix <- function(x) {
  record("matrix", values = I(as.double(x)), shape = I(dim(x)))
}

plain_ids <- function(ids) {
  plain_column(id_key(ids))
}

plain_distributions <- function(x) {
  sizes <- c(length(x$ids), if (!is.null(x$counts)) length(x$counts))
  if (!is.matrix(x$quantiles) || any(sizes != nrow(x$quantiles))) {
    abort("The ids, counts and quantiles of these distributions differ in size. Build them again.")
  }
  record("distributions",
    ids = plain_ids(x$ids), levels = I(x$levels), quantiles = plain_matrix(x$quantiles),
    counts = if (!is.null(x$counts)) I(x$counts),
    readings = if (!is.null(x[["readings"]])) lapply(x[["readings"]], I),
    absent = if (!is.null(x[["absent"]])) {
      list(id = plain_ids(x$absent$id), reason = plain_column(x$absent$reason))
    }
  )
}

# Options as plain data, with the values of factors as text.
plain_options <- function(...) {
  lapply(list(...), function(x) {
    if (is.factor(x)) as.character(x) else x
  })
}

as_frame <- function(columns, rows = length(columns[[1L]])) {
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}

# The R object that a record from Python describes.
build <- function(kind, f) {
  switch(kind,
    matrix = array(f$values, f$shape),
    table = as_frame(stats::setNames(f$columns, f$names), f$rows),
    distributions = new_distributions(f$ids, f$levels, f$quantiles, f$counts, f$readings, f$absent),
    joint = new_joint(f$ids, stats::setNames(f$margins, f$names), f$saved),
    build_column(kind, replace(f$values, f$missing, NA), f)
  )
}

build_column <- function(kind, values, f) {
  switch(kind,
    text = f$labels[values],
    factor = factor(f$labels[values], unique(f$labels), ordered = f$ordered),
    date = .Date(values),
    time = .POSIXct(values, f$zone),
    duration = .difftime(values, "secs"),
    values
  )
}
