#' Fit again with changes
#'
#' Where the fit was made, its call is evaluated again, as for [lm()], with a warning if an argument
#' has changed since; new columns of the data are no change. Anywhere else, as when a function has
#' returned the fit, the arguments have the values that the fit keeps.
#'
#' @param object A fit from [addmalts()].
#' @param formula. Changes to the formula, such as `. ~ . - age`.
#' @param ... Arguments of [addmalts()], by name. `NULL` restores the default.
#' @param evaluate Whether to fit, or to return the call.
#' @return A fit.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' update(fit, . ~ . - hp, estimand = "ATT")
#' @export
update.addmalts <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  caller <- parent.frame()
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
  given <- earlier_arguments(object, origin, names(changes))
  for (j in which(names(changes) != "subset")) {
    name <- names(changes)[j]
    given[name] <- list(if (is.null(changes[[j]])) default_of(name) else ...elt(j))
  }
  given$formula <- changed_formula(object, stats::as.formula(given$formula, env = caller), formula)
  check_frame(given$data, "data")
  place <- match("subset", names(changes))
  condition <- if (is.na(place)) {
    read_condition(given$subset, given$data, caller)
  } else {
    read_condition(changes$subset, given$data, subset_scope(environment(), place))
  }
  fit <- fit_arguments(given[names(given) != "subset"], condition)
  with_call(fit, call, if (identical(origin, caller)) caller)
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
    old <- fit$formula
    environment(old) <- environment(current)
    kept <- environment(lean_formula(old, names(fit$data)))
    own <- if (!identical(kept, topenv(kept))) as.list(kept, all.names = TRUE)
    environment(formula) <- list2env(as.list(own), parent = environment(change))
  }
  formula
}

# The values of the fit's arguments. `subset` is a formula that holds the condition.
earlier_arguments <- function(fit, origin, replaced) {
  given <- arguments_of(fit)
  written <- if (!is.null(origin)) Filter(is_code, as.list(fit$call)[-1L])
  for (name in setdiff(names(written), c(replaced, "subset"))) {
    now <- tryCatch(list(eval(written[[name]], origin)), error = function(gone) NULL)
    if (length(now)) {
      warn_of_change(name, written[[name]], now[[1L]], given[[name]])
      given[name] <- now
    }
  }
  given
}

arguments_of <- function(fit) {
  given <- fit$arguments
  if (is.null(given$data)) replace(given, "data", list(fit$data)) else given
}

is_code <- function(x) {
  is.language(x) && !inherits(x, "formula")
}

warn_of_change <- function(name, code, now, then) {
  if (name == "data" && is.data.frame(now)) {
    now <- as.list(now)[names(then)]
    then <- as.list(then)[names(then)]
  } else if (name == "formula" && is.character(now)) {
    now <- stats::as.formula(now)
  }
  if (!identical(now, then) && !isTRUE(all.equal(now, then, check.environment = FALSE))) {
    caution(
      "update() uses ", name, " = ", label_of(code, "..."), " as it is now, which differs from ",
      "when the fit was made. Pass ", name, "= to say which you mean."
    )
  }
}

# What update() needs away from the fit's origin. The fit holds the data, unless it is of a subset.
kept_arguments <- function(given, condition, data, columns) {
  given["data"] <- list(if (!is.null(condition)) data)
  given["subset"] <- list(if (!is.null(condition)) {
    structure(call("~", condition$expr), class = "formula", .Environment = condition$env)
  })
  formulas <- vapply(given, inherits, NA, "formula")
  given[formulas] <- lapply(given[formulas], lean_formula, columns)
  given
}

# `origin` is the environment in which the call can be evaluated again, if there is one.
with_call <- function(fit, call, origin) {
  parts <- as.list(call)
  if (!is.language(parts[[1L]])) {
    parts[[1L]] <- quote(addmalts)
  }
  # do.call() and update() put values in a call, and a formula brings its environment.
  kept <- arguments_of(fit)
  for (name in names(Filter(function(x) inherits(x, "formula") || is.list(x), parts))) {
    parts[[name]] <- kept[[name]]
  }
  fit$call <- as.call(parts)
  fit$top_level <- identical(origin, globalenv())
  if (!is.null(origin) && !fit$top_level) {
    note_origin(fit, origin)
  }
  fit
}

# A fit must not refer to the frame in which it was made, so the session notes its address. The note
# is removed before R can use that address again.
note_origin <- function(fit, frame) {
  address <- format.default(frame)
  if (is.null(session$origins[[address]])) {
    reg.finalizer(frame, forget_origin)
  }
  assign(address, union(session$origins[[address]], fit$key), session$origins)
}

forget_origin <- function(frame) {
  rm(list = format.default(frame), envir = session$origins)
}

# The environment in which the fit was made, if `env` is or lies within it.
origin_of <- function(fit, env) {
  if (fit$top_level) {
    return(globalenv())
  }
  while (!identical(env, emptyenv())) {
    if (fit$key %in% session$origins[[format.default(env)]]) {
      return(env)
    }
    env <- parent.env(env)
  }
}
