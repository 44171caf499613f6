# Conditions, and checks of the arguments that R itself uses.

abort <- function(...) {
  stop(errorCondition(paste0(...), class = "addmalts_error"))
}

# docs/warnings.md explains each code.
caution <- function(code, ...) {
  classes <- c(paste0("addmalts_", code), "addmalts_warning")
  warning(warningCondition(paste0(...), code = code, class = classes))
}

# The value of `code`, and this package's warnings that it raised on the way.
with_warnings <- function(code) {
  said <- list()
  note <- function(w) said <<- c(said, list(list(code = w$code, message = conditionMessage(w))))
  value <- withCallingHandlers(code, addmalts_warning = note)
  list(value = value, warnings = said)
}

quoted <- function(x) {
  paste0("'", x, "'")
}

# The first few values, written as the Python side writes them.
some <- function(x, most = 5L) {
  first <- utils::head(x, most)
  text <- toString(if (is.numeric(x)) id_text(first) else quoted(id_text(first)))
  if (length(x) > most) paste(text, "and", length(x) - most, "more") else text
}

counted <- function(n, noun) {
  paste0(format(n, big.mark = ","), " ", noun, if (n != 1L) "s")
}

is_string <- function(x) {
  is.character(x) && length(x) == 1L && !is.na(x)
}

check_name <- function(x, what) {
  if (!is_string(x)) {
    abort(what, " must be the name of one column, in quotes.")
  }
}

check_flag <- function(x, what) {
  if (!isTRUE(x) && !isFALSE(x)) {
    abort(what, " must be TRUE or FALSE.")
  }
}

check_frame <- function(x, what) {
  if (!is.data.frame(x)) {
    abort(what, " must be a data frame, not ", class(x)[1L], ". Convert it with as.data.frame().")
  }
}

check_fit <- function(fit) {
  check_one_outcome(fit)
  if (!inherits(fit, "addmalts")) {
    abort("Expected a fit from addmalts(), not an object of class ", class(fit)[1L], ".")
  }
}

# A method must take `...`, where a misspelt or misplaced argument would vanish.
check_no_dots <- function(...) {
  check_no_subset(...)
  if (...length() > 0L) {
    given <- setdiff(...names(), c("", NA))
    abort("This method does not use ", if (length(given)) some(given) else "further arguments", ".")
  }
}

# For methods to which other packages pass arguments of their own.
check_no_subset <- function(...) {
  if ("subset" %in% ...names()) {
    abort("This method takes no subset. For a subgroup's effect, call it on ate(fit, subset).")
  }
}

is_number <- function(x) {
  is.numeric(x) && length(x) == 1L && !is.na(x)
}

check_range <- function(low, high) {
  if (!is_number(low) || !is_number(high)) {
    abort("low and high must be one number each; either may be infinite.")
  }
}

alpha_of <- function(level) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort("The confidence level must be a number between 0 and 1, such as 0.95.")
  }
  signif(1 - level, 12L)
}

paths_of <- function(paths) {
  if (!is.character(paths) || anyNA(paths)) {
    abort("Paths must be text, without NA.")
  }
  path.expand(paths)
}
