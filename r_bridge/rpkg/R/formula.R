# Reading a formula. Its expressions are computed here, by R's rules, and become columns.

# The `outcomes`, the measurement `before` that is subtracted from them, and the `covariates`: each
# a named list of symbols and calls. `measures` names the distributions and the columns of numbers.
formula_variables <- function(formula, available, measures) {
  if (length(formula) != 3L) {
    abort("The formula needs an outcome. Write it like glucose ~ age + sex + baseline.")
  }
  sides <- c(left_side(formula[[2L]], measures), list(covariates = right_side(formula, available)))
  lapply(sides, function(terms) stats::setNames(terms, vapply(terms, term_name, "")))
}

is_call_of <- function(term, name) {
  is.call(term) && identical(term[[1L]], as.name(name))
}

# Any other difference, such as 100 - y or one of two dates, is a term for R to compute.
left_side <- function(left, measures) {
  inner <- if (is_call_of(left, "(")) left[[2L]] else left
  if (is_call_of(inner, "-") && length(inner) == 3L) {
    is_measure <- function(term) is.name(term) && as.character(term) %in% measures
    if (is_call_of(inner[[2L]], "cbind") || (is_measure(inner[[2L]]) && is_measure(inner[[3L]]))) {
      return(list(outcomes = bound_outcomes(inner[[2L]]), before = list(inner[[3L]])))
    }
  }
  list(outcomes = bound_outcomes(left), before = list())
}

bound_outcomes <- function(left) {
  outcomes <- if (is_call_of(left, "cbind")) as.list(left)[-1L] else list(left)
  if (length(outcomes) == 0L || (length(outcomes) > 1L && !is.null(names(outcomes)))) {
    abort("cbind() takes the outcomes without new names, as in cbind(week13, week26) ~ age.")
  }
  outcomes
}

right_side <- function(formula, available) {
  available <- setdiff(available, c("", NA))
  frame <- as_frame(stats::setNames(rep(list(logical()), length(available)), available), 0L)
  parsed <- stats::terms(formula, data = frame, keep.order = TRUE)
  labels <- attr(parsed, "term.labels")
  if (any(attr(parsed, "order") > 1L)) {
    abort(
      "The formula has the interaction ", quoted(labels[attr(parsed, "order") > 1L][1L]), ". ",
      "Matching and the bias correction find interactions themselves: join the covariates ",
      "with '+', and leave the treatment out."
    )
  }
  if (!is.null(attr(parsed, "offset"))) {
    abort("The formula has an offset, which matching cannot use. Remove it.")
  }
  right <- vapply(seq_along(labels), function(j) which(attr(parsed, "factors")[, j] > 0L), 1L)
  as.list(attr(parsed, "variables"))[-1L][right]
}

term_name <- function(term) {
  if (is.name(term)) as.character(term) else deparse1(term)
}

is_formula <- function(x) {
  inherits(x, "formula")
}

is_one_sided <- function(x) {
  is_formula(x) && length(x) == 2L
}

# The terms of a formula such as ~ sex + site, as a named list of symbols and calls.
right_terms <- function(formula) {
  if (!is_one_sided(formula) || "." %in% all.vars(formula)) {
    abort("Name columns in quotes, or write a formula without an outcome, such as ~ age + sex.")
  }
  parsed <- stats::terms(formula, keep.order = TRUE)
  if (any(attr(parsed, "order") > 1L)) {
    abort("The formula has an interaction. Write it as I(age * dose) or interaction(sex, site).")
  }
  terms <- lapply(attr(parsed, "term.labels"), str2lang)
  stats::setNames(terms, vapply(terms, term_name, ""))
}

# The name of one column, given in quotes or as survey takes it: ~ clinic.
column_name <- function(x, what) {
  if (is_one_sided(x) && is.name(x[[2L]])) {
    return(as.character(x[[2L]]))
  }
  check_name(x, what)
  x
}

compute_term <- function(term, name, data, env, held) {
  misused <- intersect(all.vars(term), held)
  if (length(misused)) {
    abort(
      "The term ", quoted(name), " uses the distribution ", quoted(misused[1L]), ". ",
      "Expressions cannot use distributions; transform the readings first. Write several ",
      "outcomes as cbind(a, b), and a change as after - before."
    )
  }
  value <- evaluate(term, data, env, paste("The term", quoted(name)))
  if (NROW(value) != nrow(data) || NCOL(value) != 1L) {
    abort(
      "The term ", quoted(name), " does not give one value per unit. Use the plain variable: ",
      "the method is already nonlinear."
    )
  }
  value
}

# The expression with the values of `!!` put in, as the tidyverse means it. To R alone, x > !!cutoff
# is x > TRUE. A double negation that is a condition of its own may still be meant as one.
injected <- function(expr, env, what) {
  uses <- callers_of_bangs(expr, "(")
  if (length(uses) == 0L) {
    return(expr)
  }
  tryCatch(eval(as.call(list(rlang::expr, expr)), env), error = function(error) {
    if (!all(uses %in% c("(", "!", "&", "|"))) {
      abort(what, " has a !! that cannot be evaluated: ", conditionMessage(error))
    }
    expr
  })
}

callers_of_bangs <- function(expr, caller) {
  negates <- function(x) is.call(x) && identical(x[[1L]], as.name("!"))
  if (negates(expr) && negates(expr[[2L]])) {
    return(caller)
  }
  if (is.call(expr)) {
    parts <- as.list(expr)[-1L]
    unlist(lapply(parts[vapply(parts, is.call, NA)], callers_of_bangs, deparse1(expr[[1L]])))
  }
}

evaluate <- function(expr, data, env, what) {
  expr <- injected(expr, env, what)
  if (any(vapply(data, is_coded, NA))) {
    warn_of_codes_in(expr, data)
    data <- lapply(data, with_gaps)
    env <- comparing_labels(env)
  }
  tryCatch(eval(expr, data, env), error = function(error) {
    abort(what, " cannot be evaluated: ", conditionMessage(error))
  })
}

# The data with a column for each of the named calls.
add_terms <- function(data, calls, env, held) {
  values <- Map(compute_term, calls, names(calls), MoreArgs = list(data, env, held))
  as_frame(c(as.list(data)[!names(data) %in% names(calls)], values), nrow(data))
}

# `covariates` is a list of symbols and calls, which may be empty.
formula_of <- function(left, covariates, env = globalenv()) {
  right <- if (length(covariates)) Reduce(function(a, b) call("+", a, b), covariates) else 1
  stats::as.formula(call("~", left, right), env)
}
