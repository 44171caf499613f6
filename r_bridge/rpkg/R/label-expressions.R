# Labelled columns within conditions and terms.

# `values`, with any labels of `column` among them replaced by their codes.
in_codes <- function(values, column) {
  labels <- value_labels(column)
  if (is.null(labels) || !is.character(values) || is.object(values)) {
    return(values)
  }
  if (is.character(labels)) {
    is_label <- values %in% names(labels) & !values %in% labels
    return(replace(values, is_label, labels[values[is_label]]))
  }
  codes <- unname(labels[match(values, names(labels))])
  codes[is.na(codes)] <- suppressWarnings(as.double(values[is.na(codes)]))
  unknown <- unique(values[is.na(codes) & !is.na(values)])
  if (length(unknown)) {
    abort(some(unknown), " is no label of that column. Choose from ", some(names(labels), 12L), ".")
  }
  codes
}

# A scope in which a condition may compare a labelled column with a label, as in sex == "female".
comparing_labels <- function(env) {
  aware <- function(compare) {
    function(x, y) compare(in_codes(x, y), in_codes(y, x))
  }
  list2env(lapply(list("==" = `==`, "!=" = `!=`, "%in%" = `%in%`), aware), parent = env)
}

# Warn of the measures with labelled codes that an expression takes as they are.
warn_of_codes_in <- function(expr, data) {
  if (is.call(expr)) {
    for (name in intersect(setdiff(all.vars(expr), seen_to(expr)), names(data))) {
      if (!is_fully_labelled(data[[name]])) warn_of_codes(data[[name]], name)
    }
  }
}

# The variables that an expression converts, or compares with a particular value.
seen_to <- function(expr) {
  if (!is.call(expr)) {
    return(character())
  }
  parts <- as.list(expr)[-1L]
  deciding <- "^(==|!=|%in%|is[.]na|(haven::)?(as[._]|zap_).*|factor|ordered)$"
  direct <- if (grepl(deciding, deparse1(expr[[1L]]))) Filter(is.name, parts)
  c(as.character(direct), unlist(lapply(Filter(is.call, parts), seen_to)))
}
