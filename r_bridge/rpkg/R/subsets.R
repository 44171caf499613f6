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
  found <- read_condition(expr, fit$data, env)
  if (is.null(found)) {
    return(list())
  }
  members <- members_of(fit, found, "subgroup")
  named <- if (is.language(found$expr)) all.vars(found$expr)
  used <- c(character(), intersect(named, names(fit$data)))
  list(members = I(members), group = label_of(found$expr, "a subgroup"), used = I(used))
}

# A condition's `value`, with the `expr` and `env` that gave it; NULL if it means everyone.
read_condition <- function(expr, data, env) {
  expr <- injected(expr, env, "subset")
  value <- evaluate(expr, data, env, "subset")
  if (is_one_sided(value)) {
    return(read_condition(value[[2L]], data, environment(value)))
  }
  # A misspelt column, as in data$typo, is NULL too, and must not pass for everyone.
  if ((is.null(value) && !is.call(expr)) || identical(expr, TRUE)) {
    return(NULL)
  }
  if (!is.logical(value)) {
    abort(
      "subset must be TRUE or FALSE for each unit, not ", class(value)[1L], ". Write a condition ",
      "without quotes, such as age >= 55, or id %in% c(...) to name units."
    )
  }
  list(value = value, expr = expr, env = env)
}

members_of <- function(fit, condition, what) {
  members <- per_unit(fit, condition$value, "subset")
  if (anyNA(members)) {
    unknown <- fit$ids[sort(used_rows(fit)[is.na(members)])]
    caution(
      "subset_gaps",
      "subset is NA for ", counted(length(unknown), "unit"), " (ids ", some(unknown), "), ",
      "which are left out of the ", what, ". Decide on them with is.na() in the condition."
    )
  }
  check_labels(condition$expr, fit$data, condition$env)
  members %in% TRUE
}

# The rows of the data that a fit is restricted to.
chosen_rows <- function(condition, data, ids, outcome) {
  rows <- seq_along(ids)
  if (is.null(condition)) {
    return(rows)
  }
  everyone <- list(data = data, ids = ids, rows = rows, used = length(rows))
  rows <- which(members_of(everyone, condition, "fit"))
  if (length(rows) == 0L) {
    abort("subset holds for no row of the data. Check the condition.")
  }
  doubtful <- intersect(all.vars(condition$expr), all.vars(outcome))
  if (length(doubtful <- intersect(doubtful, names(data))) && !only_tests_gaps(condition$expr)) {
    caution(
      "selected_on_outcome",
      "subset uses ", some(doubtful), ", from which the outcome is made. Units that are chosen ",
      "by their outcome give a biased effect. Choose them by what was known before treatment."
    )
  }
  rows
}

only_tests_gaps <- function(expr) {
  all(setdiff(all.names(expr), all.vars(expr)) %in% c("!", "&", "(", "is.na", "is.finite"))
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
      check_present(in_codes(eval(other[[1L]], env), data[[name]]), data[[name]], name)
    }
  }
  for (j in which(vapply(parts, is.call, NA))) {
    check_labels(parts[[j]], data, env)
  }
}

check_present <- function(labels, values, name) {
  held <- unique(stats::na.omit(if (length(value_labels(values))) codes_of(values) else values))
  labelled <- is.character(held) || is.factor(held) || (is.numeric(held) && length(held) <= 50L)
  absent <- if (labelled && is.atomic(labels)) unique(labels[!is.na(labels) & !labels %in% held])
  if (length(absent)) {
    caution(
      "unknown_label",
      "subset compares column ", quoted(name), " with ", some(absent), ", which no unit has. ",
      "Choose from ", some(held, 12L), "."
    )
  }
}
