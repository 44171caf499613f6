#' @details
#' Start with [addmalts()], and with `vignette("addmalts")` for a whole analysis. The statistics
#' run in Python, which [install_addmalts()] sets up once.
#'
#' Errors have the class `addmalts_error`, and warnings the class `addmalts_warning`.
#' @aliases addmalts-package NULL
#' @keywords internal
#' @importFrom stats coef confint nobs predict update vcov weights
#' @importFrom utils toLatex
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics prune
#' @export
generics::prune
