# What a fit remembers of how and where it was made, for update().

# What update() needs away from the fit's origin. The fit holds the data, unless it is of a subset.
# `calls` holds the expressions of each argument that is a formula.
kept_arguments <- function(given, condition, data, calls) {
  given["data"] <- list(if (!is.null(condition)) data)
  given["subset"] <- list(if (!is.null(condition)) {
    structure(call("~", condition$expr), class = "formula", .Environment = condition$env)
  })
  for (name in names(Filter(is_formula, given))) {
    given[[name]] <- kept_formula(given[[name]], calls[[name]], data, names(given$distributions))
  }
  given
}

arguments_of <- function(fit) {
  given <- fit$arguments
  if (is.null(given$data)) replace(given, "data", list(fit$data)) else given
}

# `origin` is the environment in which the call can be evaluated again, if there is one.
with_call <- function(fit, call, origin) {
  parts <- as.list(call)
  if (!is.language(parts[[1L]])) {
    parts[[1L]] <- quote(addmalts)
  }
  # do.call() and update() put values in a call, and a formula brings its environment.
  kept <- arguments_of(fit)
  for (name in names(Filter(function(x) is_formula(x) || is.list(x), parts))) {
    parts[[name]] <- kept[[name]]
  }
  fit$call <- without_source(as.call(parts))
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
    if (c(fit$whole, fit$key)[1L] %in% session$origins[[format.default(env)]]) {
      return(env)
    }
    env <- parent.env(env)
  }
}
