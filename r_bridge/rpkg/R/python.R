# Asking Python. The route is reticulate, unless rpy2 has embedded this R and left its own.

session <- new.env(parent = emptyenv())
session$origins <- new.env(parent = emptyenv())

route <- function() {
  embedded <- getOption("addmalts.transport")
  if (!is.null(embedded)) {
    return(embedded)
  }
  if (is.null(session$answer)) {
    session$answer <- tryCatch(start_python(), error = missing_python)
  }
  session$answer
}

# A question is an operation of addmalts_r/_operations.py with its arguments. It is put to a fit, to
# the answer of the earlier question `.of`, or to nothing. What R warns of while it reads the
# arguments goes with it, to be listed beside Python's own warnings.
question <- function(.operation, ..., .of = NULL) {
  read <- with_warnings(plain_options(...))
  list(operation = .operation, arguments = read$value, of = .of, warnings = read$warnings)
}

# Python keeps recent fits loaded, so a fit's bytes are sent only when it asks for them.
answer <- function(question, fit = NULL) {
  send <- function(saved) {
    bytes <- pack(list(question = question, key = fit$key, saved = saved))
    unpack(route()(bytes, protocol), function(con) {
      c(read_node(con), list(warnings = read_node(con)))
    })
  }
  reply <- send(NULL)
  if (isTRUE(reply$resend)) {
    reply <- send(fit$saved)
  }
  lapply(reply$warnings, function(said) caution(said$code, said$message))
  if (!is.null(reply$error)) {
    abort(reply$error)
  }
  reply$value
}

ask <- function(.operation, ...) {
  answer(question(.operation, ...))
}

ask_fit <- function(.fit, .operation, ...) {
  check_fit(.fit)
  answer(question(.operation, ...), .fit)
}

ask_effect <- function(.effect, .operation, ...) {
  fit <- fit_of(.effect)
  answer(question(.operation, ..., .of = .effect[["question"]]), fit)
}

# Other answers, such as subgroups, are lists for the user, so they hold these as attributes.
ask_comparison <- function(.x, .operation, ...) {
  answer(question(.operation, ..., .of = attr(.x, "question")), attr(.x, "fit"))
}

# A fit is its own main effect; any other effect is a fit and a question.
fit_of <- function(x) {
  check_one_outcome(x)
  if (!inherits(x, "addmalts_effect")) {
    abort("Expected a fit or an effect, not an object of class ", class(x)[1L], ".")
  }
  if (inherits(x, "addmalts")) x else x$fit
}
