# Asking Python. The transport is reticulate, unless rpy2 has embedded this R and left its own.

session <- new.env(parent = emptyenv())
session$origins <- new.env(parent = emptyenv())

transport <- function() {
  embedded <- getOption("addmalts.transport")
  if (!is.null(embedded)) {
    return(embedded)
  }
  if (is.null(session$answer)) {
    session$answer <- tryCatch(start_python(), error = missing_python)
  }
  session$answer
}

# Run an operation of addmalts_r/_makers.py or, given a fit, of _questions.py. Python keeps recent
# fits loaded, so a fit's bytes are sent only when it asks for them.
ask <- function(.operation, ..., .fit = NULL) {
  send <- function(saved) {
    request <- list(operation = .operation, arguments = list(...), key = .fit$key, saved = saved)
    bytes <- pack(request)
    unpack(transport()(bytes, protocol), function(con) {
      c(read_node(con), list(warnings = read_node(con)))
    })
  }
  reply <- send(NULL)
  if (isTRUE(reply$resend)) {
    reply <- send(.fit$saved)
  }
  lapply(reply$warnings, caution)
  if (!is.null(reply$error)) {
    abort(reply$error)
  }
  reply$value
}

ask_fit <- function(.fit, .operation, ...) {
  check_fit(.fit)
  ask(.operation, ..., .fit = .fit)
}

# A fit is its own main effect; any other effect is a fit and a question.
fit_of <- function(x) {
  if (!inherits(x, "addmalts_effect")) {
    abort("Expected a fit or an effect, not an object of class ", class(x)[1L], ".")
  }
  if (inherits(x, "addmalts")) x else x$fit
}

ask_effect <- function(.effect, .operation, ...) {
  fit <- fit_of(.effect)
  ask(.operation, question = .effect[["question"]], ..., .fit = fit)
}
