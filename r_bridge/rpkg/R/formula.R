# Reading a formula. Its expressions are computed here, by R's rules, and become columns.

# The outcome and the covariates, as a named list of symbols and calls.
formula_variables <- function(formula, available) {
  if (length(formula) != 3L) {
    abort("The formula needs an outcome. Write it like glucose ~ age + sex + baseline.")
  }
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
  variables <- as.list(attr(parsed, "variables"))[-1L][c(1L, right)]
  stats::setNames(variables, vapply(variables, term_name, ""))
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
      "Expressions cannot use distributions; transform the readings first."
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

# The formula of these names, whatever characters they have.
formula_of <- function(outcome, covariates) {
  right <- Reduce(function(a, b) call("+", a, b), lapply(covariates, as.name))
  stats::as.formula(call("~", as.name(outcome), right), globalenv())
}
