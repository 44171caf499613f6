#' Fit again with changes
#'
#' Within the place where the fit was made, its call is evaluated again, as for [lm()], with a
#' warning if something that it uses has changed. Anywhere else, as when a function has returned the
#' fit, and for objects that are gone, the arguments have the values that the fit keeps.
#'
#' @param object A fit from [addmalts()].
#' @param formula. Changes to the formula, such as `. ~ . - age`.
#' @param ... Arguments of [addmalts()], by name. `NULL` restores the default.
#' @param evaluate Whether to fit, or to return the call.
#' @return A fit. For one of [several outcomes][outcomes] all are fitted again, and that one is
#'   returned.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' update(fit, . ~ . - hp, estimand = "ATT")
#' @export
update.addmalts <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  caller <- parent.frame()
  object <- whole_fit(object)
  changes <- as.list(substitute(list(...)))[-1L]
  names(changes) <- argument_names(changes)
  if (is.null(object$call)) {
    abort(
      "update() needs the call of addmalts(), which a pruned fit or one from Python lacks. ",
      "Update the fit before prune(), or call addmalts()."
    )
  }
  formula <- if (!missing(formula.)) stats::as.formula(formula., env = caller)
  call <- changed_call(object, formula, changes)
  if (!evaluate) {
    return(call)
  }
  if (is.null(object$arguments)) { # saved by version 0.1.0
    return(eval(call, caller))
  }

  origin <- origin_of(object, caller)
  values <- lapply(seq_along(changes), function(j) {
    name <- names(changes)[j]
    if (is.null(changes[[j]])) default_of(name) else if (name != "subset") ...elt(j)
  })
  names(values) <- names(changes)
  given <- updated_arguments(object, values, formula, if (!is.null(origin)) caller)
  place <- match("subset", names(changes))
  condition <- if (is.na(place)) {
    read_condition(given$subset, given$data, caller)
  } else {
    read_condition(changes$subset, given$data, subset_scope(environment(), place))
  }
  fit <- fit_arguments(given[names(given) != "subset"], condition)
  fit <- by_outcome(with_call(fit, call, if (identical(origin, caller)) caller))
  if (has_outcomes(fit) && isTRUE(object[["part"]] %in% names(fit))) fit[[object$part]] else fit
}

#' @rdname update.addmalts
#' @export
update.addmalts_outcomes <- update.addmalts

# `env` is where the call is evaluated again, or NULL.
updated_arguments <- function(fit, values, formula, env) {
  # A change applies to the fitted formula, whatever a variable that held it holds now.
  settled <- c(names(values), if (!is.null(formula) && is.name(fit$call$formula)) "formula")
  given <- earlier_arguments(fit, env, settled)
  given[names(values)] <- values
  given$formula <- changed_formula(fit, stats::as.formula(given$formula), formula)
  check_frame(given$data, "data")
  if (is.null(env) && "data" %in% names(values)) {
    warn_of_row_vectors(fit, setdiff(c("formula", "exact", "subset"), names(values)))
  }
  given
}

argument_names <- function(changes) {
  known <- names(formals(addmalts))
  given <- if (is.null(names(changes))) character(length(changes)) else names(changes)
  full <- known[pmatch(given, known)]
  if (anyNA(full)) {
    abort("update() takes the arguments of addmalts() by name, not ", some(given[is.na(full)]), ".")
  }
  full
}

default_of <- function(name) {
  if (name %in% c("formula", "data", "treatment")) {
    abort(name, " has no default, so it cannot be NULL.")
  }
  formals(addmalts)[[name]]
}

changed_call <- function(fit, formula, changes) {
  parts <- as.list(fit$call)
  if (!is.null(formula)) {
    parts$formula <- stats::update(fit$formula, formula)
  }
  parts[names(changes)] <- changes
  as.call(parts[!names(parts) %in% names(Filter(is.null, changes))])
}

# Variables of the old terms keep their meaning, and new ones are found where the change is written.
changed_formula <- function(fit, current, change) {
  if (is.null(change)) {
    return(current)
  }
  formula <- stats::update(fit$formula, change)
  environment(formula) <- environment(current)
  if (!identical(environment(current), environment(change))) {
    old <- `environment<-`(fit$formula, environment(current))
    values <- captured(lean_formula(old, names(fit$data)))
    warn_of_two_meanings(values, captured(lean_formula(change, names(fit$data))))
    formula <- with_values(formula, values, change)
  }
  formula
}

warn_of_two_meanings <- function(in_fit, here) {
  shared <- intersect(names(in_fit), names(here))
  differing <- shared[!vapply(shared, function(x) isTRUE(all.equal(in_fit[[x]], here[[x]])), NA)]
  if (length(differing)) {
    caution(
      "two_meanings",
      "update() uses the fit's own ", some(differing), ", also in the new terms, and not the one ",
      "that you have here. To use yours, give it another name."
    )
  }
}

# The formula, evaluated among `values` and then in the environment of `outer`.
with_values <- function(formula, values, outer) {
  `environment<-`(formula, list2env(values, parent = environment(outer)))
}

# The values of the fit's arguments, where `subset` is a formula that holds the condition. The call
# is evaluated again in `env`, unless that is NULL. Its constants count anywhere.
earlier_arguments <- function(fit, env, replaced) {
  kept <- arguments_of(fit)
  written <- as.list(fit$call)[-1L]
  if (!is.null(kept$subset) && identical(written$subset, kept$subset[[2L]])) {
    written$subset <- call("~", written$subset)
  }
  given <- kept
  for (name in setdiff(names(written), replaced)) {
    code <- written[[name]]
    if (!is.language(code) || is_formula(code)) {
      given[name] <- list(code)
    } else if (!is.null(env)) {
      given[name] <- list(value_now(name, code, env, kept))
    }
  }
  given
}

value_now <- function(name, code, env, kept) {
  then <- kept[[name]]
  # Where an object is gone, its name may find a function, as df and dist do.
  now <- tryCatch(eval(code, env), error = function(gone) identity)
  if (is.function(now) || is.data.frame(now) != is.data.frame(then) || is_handed_on(code)) {
    return(then)
  }
  if (name == "formula") {
    now <- stats::as.formula(now, env = env)
  }
  if (is_formula(now) && is_formula(then)) {
    return(formula_now(name, now, then, names(kept$data)))
  }
  compared <- if (name == "data") lapply(list(now, then), used_columns, kept) else list(now, then)
  warn_of_change(name, label_of(code, name), compared[[1L]], compared[[2L]])
  now
}

used_columns <- function(data, arguments) {
  formulas <- Filter(is_formula, arguments)
  named <- unlist(c(lapply(formulas, all.vars), Filter(is.character, arguments)))
  used <- if ("." %in% named) names(data) else intersect(named, names(data))
  as.list(data)[used]
}

# Such as ..1, which means something only in the function that made the call.
is_handed_on <- function(code) {
  any(grepl("^[.][.][0-9]+$", all.vars(code)))
}

formula_now <- function(name, now, then, columns) {
  warn_of_change(name, paste("the", name), deparse1(now), deparse1(then))
  before <- captured(then)
  after <- captured(lean_formula(now, columns))
  for (variable in intersect(names(before), names(after))) {
    warn_of_change(name, variable, after[[variable]], before[[variable]])
  }
  gone <- setdiff(names(before), names(after))
  if (length(gone)) with_values(now, before[gone], now) else now
}

warn_of_change <- function(name, what, now, then) {
  if (!identical(now, then) && !isTRUE(all.equal(now, then))) {
    caution(
      "changed_since_fit",
      "update() uses ", what, " as it is now, which differs from when the fit was made. Pass ",
      name, "= to say which you mean."
    )
  }
}

# Vectors from outside the data are paired with its rows by position.
warn_of_row_vectors <- function(fit, arguments) {
  kept <- arguments_of(fit)
  for (formula in Filter(is_formula, kept[arguments])) {
    by_row <- Filter(function(x) nrow(kept$data) %in% rapply(list(x), NROW), captured(formula))
    if (length(by_row)) {
      caution(
        "paired_by_position",
        "The fit takes a value for each row from ", some(names(by_row)), ", outside its data. ",
        "These are paired with the new data by position. Make them columns of the data."
      )
    }
  }
}
