# Reading the argument `subset`.

# The environment in which the `subset` of the call in `frame` was written. That is the caller's,
# unless the caller only handed it on through `...`, as lapply() does.
subset_scope <- function(frame, place = "subset") {
  repeat {
    number <- Position(function(env) identical(env, frame), sys.frames())
    if (is.na(number)) {
      return(frame)
    }
    caller <- do.call(parent.frame, list(), envir = frame)
    call <- match.call(sys.function(number), sys.call(number), FALSE, caller)
    given <- if (is.character(place)) call[[place]] else call[["..."]][[place]]
    if (!is.name(given) || !grepl("^[.][.][0-9]+$", given)) {
      return(caller)
    }
    place <- as.integer(substring(given, 3L))
    frame <- caller
    while (!exists("...", frame, inherits = FALSE)) {
      frame <- parent.env(frame)
    }
  }
}

# The subgroup that the function running in `frame` was asked about.
subgroup_in <- function(frame) {
  subgroup(frame$fit, substitute(subset, frame), subset_scope(frame))
}

# An expression in words; values that were passed in its place have no useful text.
label_of <- function(expr, otherwise) {
  text <- if (is.language(expr)) deparse1(expr)
  if (is.null(text) || nchar(text) > 200L) otherwise else text
}

# Which of Python's units meet a condition, and the condition in words.
subgroup <- function(fit, expr, env) {
  check_fit(fit)
  value <- evaluate(expr, fit$data, env, "subset")
  if (inherits(value, "formula") && length(value) == 2L) {
    return(subgroup(fit, value[[2L]], environment(value)))
  }
  # A misspelt column, as in data$typo, is NULL too, and must not pass for everyone.
  if (is.null(value) && !is.call(expr)) {
    return(list())
  }
  if (!is.logical(value)) {
    abort(
      "subset must be TRUE or FALSE for each unit, not ", class(value)[1L], ". Write a condition ",
      "without quotes, such as age >= 55, or id %in% c(...) to name units."
    )
  }
  if (identical(expr, TRUE)) {
    return(list())
  }
  members <- per_unit(fit, value, "subset")
  if (anyNA(members)) {
    unknown <- fit$ids[sort(used_rows(fit)[is.na(members)])]
    caution(
      "subset is NA for ", counted(length(unknown), "unit"), " (ids ", some(unknown), "), ",
      "which are left out of the subgroup. Decide on them with is.na() in the condition."
    )
  }
  check_labels(expr, fit$data, env)
  named <- if (is.language(expr)) all.vars(expr)
  used <- c(character(), intersect(named, names(fit$data)))
  list(members = I(members %in% TRUE), group = label_of(expr, "a subgroup"), used = I(used))
}

# Warn where a condition compares a column with a label that no unit has.
check_labels <- function(expr, data, env) {
  if (!is.call(expr)) {
    return()
  }
  parts <- as.list(expr)[-1L]
  if (length(parts) == 2L && deparse1(expr[[1L]]) %in% c("==", "!=", "%in%")) {
    is_column <- vapply(parts, function(x) is.name(x) && as.character(x) %in% names(data), NA)
    other <- parts[!is_column]
    if (sum(is_column) == 1L && !any(all.vars(other[[1L]]) %in% names(data))) {
      name <- as.character(parts[is_column][[1L]])
      check_present(eval(other[[1L]], env), data[[name]], name)
    }
  }
  for (j in which(vapply(parts, is.call, NA))) {
    check_labels(parts[[j]], data, env)
  }
}

check_present <- function(labels, values, name) {
  held <- unique(values[!is.na(values)])
  labelled <- is.character(held) || is.factor(held) || (is.numeric(held) && length(held) <= 50L)
  absent <- if (labelled && is.atomic(labels)) unique(labels[!is.na(labels) & !labels %in% held])
  if (length(absent)) {
    caution(
      "subset compares column ", quoted(name), " with ", some(absent), ", which no unit has. ",
      "Choose from ", some(held, 12L), "."
    )
  }
}
