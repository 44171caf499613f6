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

# The column with NA for the codes that it declares missing.
with_gaps <- function(x) {
  missing <- is_declared_missing(x)
  if (any(missing)) `attributes<-`(replace(unclass(x), missing, NA), attributes(x)) else x
}

# Whether `[` would lose what the column says of its codes, as it does unless haven is loaded.
is_coded <- function(x) {
  any(c("labels", "value.labels", "na_values", "na_range") %in% names(attributes(x)))
}

is_fully_labelled <- function(x) {
  labels <- value_labels(x)
  !is.null(labels) && (is.character(x) || all(stats::na.omit(codes_of(x)) %in% labels))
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
  if (is_fully_labelled(x)) {
    return(value_labels(x))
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
      "labelled_codes",
      "Column ", quoted(name), " has value labels (",
      toString(paste(id_text(shown), "=", quoted(names(shown)))), if (length(present) > 3L) ", ...",
      "), but its codes are used as numbers. Set any that mean a missing value to NA. Convert ",
      "categories with haven::as_factor(), or confirm the numbers with as.numeric()."
    )
  }
}

measure_of <- function(x, name) {
  warn_of_codes(x, name)
  with_gaps(x)
}

read_labels <- function(x, name) {
  labels <- category_labels(x, name)
  if (is.null(labels)) with_gaps(x) else as_categories(x, labels)
}

# The table of a fit with its labels read, the `labels` of the columns that became categories, and
# the arms in those terms. `roles` names the `treatment`, the `matched` columns, and those that are
# always `numbers`.
read_fit_labels <- function(table, roles, treated, control) {
  columns <- as.list(table)
  for (name in intersect(roles$numbers, names(columns))) {
    warn_of_codes(columns[[name]], name)
  }
  matched <- setdiff(intersect(roles$matched, names(columns)), c(roles$numbers, roles$treatment))
  labels <- Filter(length, Map(category_labels, columns[matched], matched))
  arms <- value_labels(columns[[roles$treatment]])
  if (length(arms)) {
    codes <- codes_of(columns[[roles$treatment]])
    if (is.null(treated) && is.numeric(codes) && all(codes %in% c(0, 1, NA))) {
      treated <- 1
    }
    treated <- unlist(lapply(seq_along(treated), function(j) arm_label(treated[j], codes, arms)))
    control <- arm_label(control, codes, arms)
    labels[[roles$treatment]] <- arms
  }
  columns[names(labels)] <- Map(as_categories, columns[names(labels)], labels)
  table <- as_frame(columns, nrow(table))
  list(table = table, labels = labels, treated = treated, control = control)
}

# An arm may be given by its code or by its label. Text is a label, unless the codes are text.
arm_label <- function(arm, codes, labels) {
  is_label <- is.factor(arm) || all(is.character(arm), is.numeric(codes), arm %in% names(labels))
  row <- if (length(arm) == 1L && !is_label) match(as.vector(unclass(arm)), codes)
  if (length(row) && !is.na(row)) as.character(as_categories(codes, labels)[row]) else arm
}

# New units' columns in the codes of the fitted data. They may come as codes, as labels, or as other
# codes for the same labels.
in_fitted_codes <- function(newdata, fit) {
  columns <- as.list(newdata)
  used <- c(fit$covariates, fit$exact, unlist(lapply(fit$computed, all.vars)))
  for (name in intersect(intersect(used, names(columns)), names(fit$data))) {
    values <- columns[[name]]
    fitted <- fit$data[[name]]
    if (is_fully_labelled(fitted) && is.atomic(values)) {
      text <- is.factor(values) || is_fully_labelled(values)
      if (!text) check_same_labels(value_labels(values), value_labels(fitted), name)
      values <- if (text) as.character(read_labels(values, name)) else codes_of(values)
      columns[[name]] <- structure(in_codes(values, fitted), labels = value_labels(fitted))
    } else if (name %in% fit$covariates) {
      warn_of_codes(values, name)
    }
  }
  as_frame(columns, nrow(newdata))
}

check_same_labels <- function(new, fitted, name) {
  if (!all(paste(new, names(new)) %in% paste(fitted, names(fitted)))) {
    abort(
      "Column ", quoted(name), " of newdata labels only some values, and otherwise than the ",
      "fitted data. Give every value its label."
    )
  }
}

# The columns that the fit read as categories, read so again.
with_fitted_labels <- function(table, labels) {
  columns <- as.list(table)
  shared <- intersect(names(labels), names(columns))
  columns[shared] <- Map(as_categories, columns[shared], labels[shared])
  as_frame(columns, nrow(table))
}
