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
  operators <- mget(c("==", "!=", "%in%", "<", "<=", ">", ">="), baseenv())
  list2env(lapply(operators, aware), parent = env)
}

# Calls by which a user says what the codes mean, and calls that compute with them.
deciding_calls <- "^(==|!=|%in%|(haven::)?(as[._]|zap_).*|factor|ordered)$"
computing_calls <- "^([-+*/^]|[<>]=?|log.*|exp|sqrt|abs|scale|cut|pmin|pmax)$"

# Warn of the labelled codes that an expression takes for numbers.
warn_of_codes_in <- function(expr, data) {
  used <- if (is.call(expr)) intersect(all.vars(expr), names(data))
  computed <- arguments_to(expr, computing_calls)
  only_tested <- setdiff(arguments_to(expr, "^is[.]na$"), computed)
  for (name in setdiff(used, c(arguments_to(expr, deciding_calls), only_tested))) {
    if (name %in% computed || !is_fully_labelled(data[[name]])) {
      warn_of_codes(data[[name]], name)
    }
  }
}

# The variables that are passed as they are to the functions whose names match a pattern.
arguments_to <- function(expr, pattern) {
  if (!is.call(expr)) {
    return(character())
  }
  parts <- as.list(expr)[-1L]
  direct <- if (grepl(pattern, deparse1(expr[[1L]]))) Filter(is.name, parts)
  c(as.character(direct), unlist(lapply(Filter(is.call, parts), arguments_to, pattern)))
}
