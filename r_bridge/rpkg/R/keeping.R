# What a fit keeps of the user's objects: copies, and nothing else of the caller's.

# A copy that shares no memory with `x`, because data.table sorts and edits columns in place, also
# those of a plain data frame. Links to the running functions' variables are cut.
snapshot <- function(x) {
  if (inherits(x, "data.table") && requireNamespace("data.table", quietly = TRUE)) {
    return(data.table::copy(x))
  }
  if (is.data.frame(x)) {
    attr(x, "terms") <- NULL # of a model frame, with the environment in which that was made
  }
  frames <- sys.frames()
  pointers <- list()
  set_aside <- function(link) {
    if (!is.environment(link)) {
      pointers <<- c(pointers, list(link))
      as.character(length(pointers))
    } else if (any(vapply(frames, identical, NA, link))) {
      "frame"
    }
  }
  put_back <- function(name) if (name == "frame") globalenv() else pointers[[as.integer(name)]]
  unserialize(serialize(x, NULL, xdr = FALSE, refhook = set_aside), refhook = put_back)
}

# The lean formula, if its `calls` give the same values on the data as the original's do.
kept_formula <- function(formula, calls, data, held) {
  lean <- lean_formula(formula, c(names(data), held))
  same <- vapply(calls, function(term) {
    identical(try_term(term, data, environment(lean)), try_term(term, data, environment(formula)))
  }, NA)
  if (all(same)) {
    return(lean)
  }
  if (identical(environment(formula), globalenv())) { # which is never saved
    return(formula)
  }
  caution(
    "environment_kept",
    "The fit keeps the environment of ", label_of(calls[!same][[1L]], "its formula"), ", because ",
    "what that uses cannot be told from its code. A saved fit will hold all the variables there. ",
    "To avoid that, make it a column of the data."
  )
  formula
}

# A term's values or NULL, without a warning and without using up random numbers.
try_term <- function(term, data, env) {
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(if (!is.null(seed)) list2env(list(.Random.seed = seed), globalenv()))
  tryCatch(c(suppressWarnings(evaluate(term, data, env, ""))), error = function(error) NULL)
}

# The values that a lean formula holds, by name.
captured <- function(formula) {
  scope <- environment(formula)
  if (identical(scope, topenv(scope))) list() else as.list(scope, all.names = TRUE)
}

# The formula with an environment that holds only what it takes from outside the `columns`.
lean_formula <- function(formula, columns) {
  sides <- as.call(c(as.name("{"), as.list(formula)[-1L]))
  arguments <- stats::setNames(vector("list", length(columns)), columns)
  code <- as.function(c(arguments[!is.na(columns) & nzchar(columns)], sides), environment(formula))
  scope <- used_by(code, list())
  structure(without_source(as.call(as.list(formula))), class = "formula", .Environment = scope)
}

# Braces and functions refer to the whole text of the script in which they were written.
without_source <- function(code) {
  if (!is.call(code) || is_formula(code)) {
    return(code)
  }
  parts <- as.list(code)
  if (identical(parts[[1L]], as.name("function"))) {
    parts <- parts[1:3]
  }
  inner <- vapply(parts, is.call, NA)
  as.call(replace(parts, inner, lapply(parts[inner], without_source)))
}

# An environment with copies of the user's variables and functions that the function `f` names.
# `within` pairs the functions that are being copied with their copies, for those that recurse.
used_by <- function(f, within) {
  home <- topenv(environment(f))
  scope <- new.env(parent = home)
  within <- c(within, list(list(original = f, scope = scope)))
  named <- suppressWarnings(codetools::findGlobals(f, merge = FALSE))
  modes <- rep(c("function", "any"), lengths(named[c("functions", "variables")]))
  names <- c(named$functions, named$variables)
  code <- as.call(c(as.name("{"), unname(formals(f)), body(f)))
  for (j in seq_along(names)) {
    found <- own_variable(names[j], environment(f), modes[j])
    if (length(found)) {
      scope[[names[j]]] <- lean_value(found[[1L]], names[j], code, within)
    }
  }
  if (length(scope)) scope else home
}

# A list of the value, which is empty if there is none or it belongs to a package.
own_variable <- function(name, env, mode) {
  if (isNamespace(env) || identical(env, baseenv()) || identical(env, emptyenv())) {
    return(list())
  }
  found <- tryCatch(list(get(name, env, mode = mode, inherits = FALSE)), error = function(e) list())
  last <- length(found) || identical(env, globalenv())
  if (last) found else own_variable(name, parent.env(env), mode)
}

lean_function <- function(f, within) {
  if (isNamespace(environment(f))) {
    return(f)
  }
  started <- Find(function(pair) identical(pair$original, f), within)
  scope <- if (is.null(started)) used_by(f, within) else started$scope
  `environment<-`(utils::removeSource(f), scope)
}

lean_value <- function(value, name, code, within) {
  if (typeof(value) == "closure") {
    return(lean_function(value, within))
  }
  value <- only_members(value, members_used(code, name))
  if (is.list(value) && !is.object(value)) {
    return(replace(value, seq_along(value), lapply(value, lean_value, name, NULL, within)))
  }
  snapshot(value)
}

only_members <- function(value, members) {
  if (!(is.list(value) || is.environment(value)) || length(members) == 0L || anyNA(members)) {
    return(value)
  }
  lapply(stats::setNames(nm = unique(members)), function(member) do.call(`$`, list(value, member)))
}

# The members that the code takes as name$member or name[["member"]], and NA for each other use.
members_used <- function(code, name) {
  if (!is.call(code)) {
    return(if (identical(code, as.name(name))) NA_character_)
  }
  if (length(code) == 3L && identical(code[[2L]], as.name(name)) && takes_member(code)) {
    return(as.character(code[[3L]]))
  }
  unlist(lapply(as.list(code), members_used, name))
}

takes_member <- function(code) {
  operator <- deparse1(code[[1L]])
  operator == "$" || (operator == "[[" && is.character(code[[3L]]))
}
