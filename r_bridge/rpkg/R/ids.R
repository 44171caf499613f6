# Ids keep their R type here. Python sees them as numbers or as text, and sorts them itself.

id_key <- function(ids) {
  if (is.numeric(ids)) as.vector(unclass(ids)) else as_utf8(as.character(ids))
}

id_text <- function(ids) {
  text <- as.character(ids)
  if (is.numeric(ids)) {
    whole <- which(ids == round(ids))
    text[whole] <- sprintf("%.0f", as.double(ids[whole]))
  }
  text
}

# The user's own ids, for those that Python gave back.
own_ids <- function(keys, ids) {
  unname(ids[match(keys, id_key(ids))])
}

check_ids <- function(ids, where, unique = TRUE) {
  if (is.na(column_kind(ids))) {
    abort(where, " must hold numbers, text or a factor. Convert it with as.character().")
  }
  gaps <- which(is.na(id_key(ids)))
  if (length(gaps)) {
    abort(
      where, " has ", counted(length(gaps), "missing id"), " (rows ", some(gaps), "). ",
      "Give every row an id, or remove those rows."
    )
  }
  repeated <- if (unique) unique(ids[duplicated(id_key(ids))])
  if (length(repeated)) {
    abort(
      where, " has ", counted(length(repeated), "duplicate id"), " (", some(repeated), "). ",
      "Keep one row per unit, or name the column that identifies units."
    )
  }
  ids
}

id_column <- function(data, id, unique = TRUE) {
  check_name(id, "id")
  if (sum(names(data) %in% id) != 1L) {
    abort("The id ", quoted(id), " must name one column. Choose from ", some(names(data), 12L), ".")
  }
  check_ids(data[[id]], paste("The id column", quoted(id)), unique)
}

has_row_names <- function(data) {
  .row_names_info(data) > 0L
}

# The ids of a table of units. Distributions are `joined` on them, and then row numbers will not
# do: sorting or filtering a data frame would pair units with the wrong distributions.
unit_ids <- function(data, id, joined) {
  if (!is.null(id)) {
    return(id_column(data, id))
  }
  ids <- attr(data, "row.names")
  if (joined && !is.character(ids)) {
    abort(
      "Distributions are joined to the data by id, never by row number. ",
      "Name the column of ids with id=."
    )
  }
  ids
}

# The table that Python fits: its ids are the column `id`, or else its index.
plain_units <- function(data, used, id, ids) {
  columns <- as.list(data)
  if (!is.null(id)) {
    columns[[id]] <- id_key(ids)
  }
  plain_table(as_frame(columns, nrow(data)), used, if (is.null(id)) ids)
}

# A data frame with the ids in front.
with_ids <- function(ids, name, table) {
  name <- utils::tail(make.unique(c(names(table), if (is.null(name)) "id" else name)), 1L)
  as_frame(c(stats::setNames(list(snapshot(unname(ids))), name), table), length(ids))
}

# Python's table of units, by id and in the order of the data.
unit_table <- function(fit, units, table, reorder = TRUE) {
  rows <- fit$rows[units]
  first <- if (reorder) order(rows) else seq_along(rows)
  with_ids(fit$ids[rows[first]], fit$id, table[first, , drop = FALSE])
}

# The rows of the data that Python holds, in its order.
used_rows <- function(fit) {
  fit$rows[seq_len(fit$used)]
}

# The number by which Python knows one unit.
unit_of <- function(fit, id) {
  if (length(id) != 1L || is.na(id)) {
    abort("id must be one id, such as ", some(fit$ids[1L]), ".")
  }
  row <- match_names(fit$ids, id_text(id), reverse = TRUE)
  if (is.numeric(id) && is.numeric(fit$ids)) {
    row <- match(id, fit$ids)
  }
  if (is.na(row)) {
    abort("The id ", some(id), " is unknown. Ids look like ", some(fit$ids, 3L), ".")
  }
  if (is.numeric(id) != is.numeric(fit$ids)) {
    abort("The ids are of another type: write ", some(fit$ids[row]), " for ", some(id), ".")
  }
  match(row, fit$rows)
}

# Where each id stands among `labels`, which are text because they are the names of a vector.
match_names <- function(ids, labels, reverse = FALSE) {
  labels <- if (is.numeric(ids)) suppressWarnings(as.double(labels)) else as_utf8(labels)
  if (reverse) match(labels, id_key(ids)) else match(id_key(ids), labels)
}

# One value for each unit that Python holds, from a vector named by id or as long as the data.
# With `gaps`, a unit that the names lack gets NA.
per_unit <- function(fit, values, what, gaps = FALSE) {
  rows <- used_rows(fit)
  labels <- names(values)
  values <- as.vector(values)
  if (!is.null(labels)) {
    return(values[named_places(fit, labels, what, gaps)])
  }
  if (length(values) != nrow(fit$data)) {
    abort(
      what, " has ", counted(length(values), "value"), ", but the data has ",
      counted(nrow(fit$data), "row"), ". Give one value per row, or name the values by id."
    )
  }
  values[rows]
}

named_places <- function(fit, labels, what, gaps) {
  rows <- used_rows(fit)
  places <- match_names(fit$ids[rows], labels)
  if (identical(labels, row.names(fit$data))) {
    if (!anyNA(places) && any(places != rows)) {
      abort(
        "The names of ", what, " fit both the ids and the row names of the data, which differ. ",
        "Put the values in the order of the data's rows, and remove the names with unname()."
      )
    }
    return(rows)
  }
  if (anyDuplicated(labels)) {
    abort(
      "The names of ", what, " have repeats (", some(unique(labels[duplicated(labels)])), "). ",
      "If they are not ids, remove them with unname()."
    )
  }
  if (anyNA(places) && !(gaps && are_ids(fit, labels))) {
    lacking <- fit$ids[rows[is.na(places)]]
    abort(
      what, " has no value for ", counted(length(lacking), "unit"), " (ids ", some(lacking), "). ",
      "If its names are not ids, remove them with unname().",
      if (gaps) " If they are, add those units with the value NA."
    )
  }
  places
}

# Whether names can mean nothing but ids. Those of a model's residuals, say, are row names.
are_ids <- function(fit, labels) {
  by_id <- match_names(fit$ids, labels, reverse = TRUE)
  by_name <- match(labels, row.names(fit$data))
  !anyNA(by_id) && (anyNA(by_name) || all(by_name == by_id))
}
