#' Who gains more
#'
#' * `contrast()` is the effect in one subgroup minus that in another. They may overlap.
#' * `ate_by()` gives the effect in each of several groups, and `test_equal()` tests that it is the
#'   same in all of them at every level.
#' * `projection()` regresses the effect on some terms: its best linear projection.
#'
#' Each keeps the estimand, the subgroup and the outcome of `x`, so that
#' `ate_by(effect_on(fit, "sd"), "sex")` compares effects on the standard deviation.
#'
#' @param x A fit, or an effect from [ate()], [effect_on()] or [time_in_range()].
#' @param a,b Conditions, as for `subset` in [ate()]; `TRUE` is everyone.
#' @param by A column, which need not be a covariate, with or without quotes; an expression such as
#'   `age >= 55`, or a formula of one or several, which are crossed; or a vector, named by id or
#'   with a value for each row.
#'   `"predicted"` forms quartiles of the effect that other units' outcomes predict, and so tests
#'   whether the effect varies at all.
#' @param terms Names of columns, or a formula such as `~ I(age / 10) + factor(site)`. Numbers are
#'   neither centred nor scaled. Text and factors give a coefficient for each value but the first.
#'   A distributional covariate counts as its mean.
#' @param groups A result of `ate_by()`.
#' @return
#' * `contrast()`: an [effect][effect-methods].
#' * `ate_by()`: a list with the named list `effects`, and `groups`, a factor with the group of each
#'   row of the data.
#' * `projection()`: a list of effects, named `Intercept` and after the terms.
#' * `test_equal()`: an object of class `htest`.
#'
#' The lists have [methods][comparison-methods] of their own.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' contrast(fit, x2 > 0, x2 <= 0)
#' test_equal(ate_by(fit, "predicted"))
#' plot(projection(fit, ~ x1 + x2)$x2)
#' @export
contrast <- function(x, a, b) {
  fit <- fit_of(x)
  frame <- environment()
  if (missing(a) || missing(b)) {
    abort("contrast() needs two conditions, as in contrast(fit, age >= 55, age < 55).")
  }
  new_effect(fit, follow_up(x, "contrast",
    a = subgroup(fit, substitute(a), subset_scope(frame, "a")),
    b = subgroup(fit, substitute(b), subset_scope(frame, "b"))
  ))
}

#' @rdname contrast
#' @export
ate_by <- function(x, by) {
  fit <- fit_of(x)
  expr <- substitute(by)
  scope <- subset_scope(environment(), "by")
  found <- several_effects(fit, follow_up(x, "ate_by", by = plain_grouping(fit, expr, scope)))
  codes <- by_row(fit, found$units, found$codes)
  groups <- factor(found$labels[codes], unique(found$labels))
  fields <- list(
    effects = found$effects, groups = stats::setNames(groups, id_text(fit$ids)), by = found$by
  )
  structure(fields, question = found$question, fit = fit, class = comparison_class("subgroups"))
}

#' @rdname contrast
#' @export
projection <- function(x, terms) {
  fit <- fit_of(x)
  found <- several_effects(fit, follow_up(x, "projection",
    terms = plain_terms(term_variables(fit, terms), identity)
  ))
  structure(found$effects,
    question = found$question, fit = fit, class = comparison_class("projection")
  )
}

#' @rdname contrast
#' @export
test_equal <- function(groups) {
  if (!inherits(groups, "addmalts_subgroups")) {
    abort("Expected the result of ate_by(), not an object of class ", class(groups)[1L], ".")
  }
  as_htest(ask_comparison(groups, "test_equal"), paste("groups by", groups$by))
}

comparison_class <- function(kind) {
  c(paste0("addmalts_", kind), "addmalts_comparison")
}

follow_up <- function(.x, .operation, ...) {
  question(.operation, ..., .of = .x[["question"]])
}

several_effects <- function(fit, asked) {
  found <- answer(asked, fit)
  effects <- lapply(seq_along(found$effects), function(j) {
    as_effect(found$effects[[j]], question("one_of", place = j, .of = asked), fit)
  })
  found$effects <- stats::setNames(effects, found$labels)
  c(found, list(question = asked))
}

plain_grouping <- function(fit, expr, env) {
  variables <- grouping_variables(fit, expr, env)
  terms <- plain_terms(variables, labelled)
  if (length(terms) == 1L) terms[[1L]] else terms
}

term_variables <- function(fit, terms) {
  if (is.character(terms) && !anyNA(terms)) {
    return(lapply(unname(terms), named_variable, fit = fit))
  }
  lapply(unname(right_terms(terms)), computed_variable, fit = fit, env = environment(terms))
}

grouping_variables <- function(fit, expr, env) {
  if (is.name(expr) && as.character(expr) %in% c(names(fit$data), fit$covariates)) {
    return(list(computed_variable(expr, fit, env)))
  }
  by <- evaluate(expr, fit$data, env, "by")
  if (is_string(by) || inherits(by, "formula") || names_columns(by, fit)) {
    return(term_variables(fit, by))
  }
  label <- sub("^[[:alnum:]._]+[$]([[:alnum:]._]+)$", "\\1", label_of(expr, "group"))
  list(unit_variable(fit, by, label))
}

names_columns <- function(by, fit) {
  is.character(by) && is.null(names(by)) && length(by) %in% 2:4 && all(by %in% names(fit$data))
}

# Columns are read in R. Python gets a bare name for what is no column, such as a distribution.
named_variable <- function(name, fit) {
  known <- name %in% names(fit$data) && name != "predicted"
  if (known) unit_variable(fit, fit$data[[name]], name) else list(name = name)
}

computed_variable <- function(term, fit, env) {
  name <- term_name(term)
  if (is.name(term) && name %in% setdiff(fit$covariates, names(fit$data))) {
    return(list(name = name))
  }
  unit_variable(fit, evaluate(term, fit$data, env, paste("The term", quoted(name))), name)
}

unit_variable <- function(fit, values, name) {
  check_column(values, name)
  places <- per_unit(fit, stats::setNames(seq_along(values), names(values)), name)
  list(name = name, values = unname(read_labels(values, name)[places]))
}

plain_terms <- function(variables, prepare) {
  lapply(variables, function(v) {
    table <- if (!is.null(v$values)) plain_table(as_frame(list(values = prepare(v$values))))
    list(name = v$name, table = table)
  })
}

# So that groups are named as R prints their values: TRUE and 2, not True and 2.0.
labelled <- function(values) {
  if (is.logical(values)) {
    return(factor(values))
  }
  whole <- is.numeric(values) && all(values == round(values) & abs(values) < 2^31, na.rm = TRUE)
  if (whole) as.integer(values) else values
}
