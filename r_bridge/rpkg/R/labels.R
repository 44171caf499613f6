# Columns with value labels, as haven reads them from SPSS, Stata and SAS. haven need not be loaded.

# The codes, named by their labels; NULL for a column without any.
value_labels <- function(x) {
  labels <- c(attr(x, "labels", exact = TRUE), attr(x, "value.labels", exact = TRUE))
  if (is.atomic(x) && !is.factor(x) && is.atomic(labels) && length(names(labels))) {
    labels <- sort(labels)
    repeated <- names(labels) %in% names(labels)[duplicated(names(labels))]
    names(labels)[repeated] <- paste0(names(labels), " (", labels, ")")[repeated]
    labels
  }
}

# SPSS declares some codes missing.
is_declared_missing <- function(x) {
  declared <- attr(x, "na_values", exact = TRUE)
  limits <- attr(x, "na_range", exact = TRUE)
  if (is.null(declared) && is.null(limits)) {
    return(FALSE)
  }
  codes <- as.vector(unclass(x))
  within <- if (length(limits) == 2L) codes >= limits[1L] & codes <= limits[2L] else FALSE
  codes %in% declared | within %in% TRUE
}

codes_of <- function(x) {
  replace(as.vector(unclass(x)), is_declared_missing(x), NA)
}

# A code without a label stands for itself.
as_categories <- function(x, labels) {
  codes <- codes_of(x)
  present <- sort(unique(codes), method = "radix")
  text <- ifelse(present %in% labels, names(labels)[match(present, labels)], id_text(present))
  factor(codes, present, make.unique(as.character(text)))
}

# Labels make a column categories if it is text, or if every value has one. Otherwise they mark
# special values of a measure, such as 99 for a refusal, or the ends of a scale.
category_labels <- function(x, name) {
  labels <- value_labels(x)
  if (is.null(labels) || is.character(x) || all(stats::na.omit(codes_of(x)) %in% labels)) {
    return(labels)
  }
  warn_of_codes(x, name)
  NULL
}

warn_of_codes <- function(x, name) {
  labels <- value_labels(x)
  codes <- if (length(labels)) stats::na.omit(codes_of(x))
  present <- labels[labels %in% codes]
  if (length(present) && !all(codes %in% 0:1)) {
    shown <- utils::head(present, 3L)
    caution(
      "Column ", quoted(name), " has value labels (",
      toString(paste(id_text(shown), "=", quoted(names(shown)))), if (length(present) > 3L) ", ...",
      "), but its codes are used as numbers. Set any that mean a missing value to NA. Convert ",
      "categories with haven::as_factor(), or confirm the numbers with as.numeric()."
    )
  }
}

read_labels <- function(x, name) {
  labels <- category_labels(x, name)
  if (is.null(labels)) x else as_categories(x, labels)
}

# The table of a fit with its labels read, the `labels` of the columns that became categories, and
# the arms in those terms. `roles` names the outcome, the treatment and the `matched` columns.
read_fit_labels <- function(table, roles, treated, control) {
  columns <- as.list(table)
  warn_of_codes(columns[[roles$outcome]], roles$outcome)
  matched <- setdiff(intersect(roles$matched, names(columns)), c(roles$outcome, roles$treatment))
  labels <- Filter(length, Map(category_labels, columns[matched], matched))
  arms <- value_labels(columns[[roles$treatment]])
  if (length(arms)) {
    codes <- codes_of(columns[[roles$treatment]])
    if (is.null(treated) && is.numeric(codes) && all(codes %in% c(0, 1, NA))) {
      treated <- 1
    }
    treated <- arm_label(treated, codes, arms)
    control <- arm_label(control, codes, arms)
    labels[[roles$treatment]] <- arms
  }
  columns[names(labels)] <- Map(as_categories, columns[names(labels)], labels)
  table <- as_frame(columns, nrow(table))
  list(table = table, labels = labels, treated = treated, control = control)
}

# An arm may be given by its code or by its label.
arm_label <- function(arm, codes, labels) {
  row <- if (length(arm) == 1L && !is.factor(arm)) match(as.vector(unclass(arm)), codes)
  if (length(row) && !is.na(row)) as.character(as_categories(codes, labels)[row]) else arm
}

# New units' columns as the fit read them. Their own labels count, since codes may differ by file.
with_fitted_labels <- function(table, labels) {
  columns <- as.list(table)
  for (name in intersect(names(labels), names(columns))) {
    values <- columns[[name]]
    own <- value_labels(values)
    if (!is.factor(values) && is.atomic(values)) {
      columns[[name]] <- as_categories(values, if (is.null(own)) labels[[name]] else own)
    }
  }
  as_frame(columns, nrow(table))
}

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
  unknown <- setdiff(values, c(names(labels), NA))
  if (length(unknown)) {
    abort(some(unknown), " is no label of that column. Choose from ", some(names(labels), 12L), ".")
  }
  unname(labels[match(values, names(labels))])
}

# A scope in which a condition may compare a labelled column with a label, as in sex == "female".
comparing_labels <- function(env) {
  aware <- function(compare) {
    function(x, y) compare(in_codes(x, y), in_codes(y, x))
  }
  list2env(lapply(list("==" = `==`, "!=" = `!=`, "%in%" = `%in%`), aware), parent = env)
}
