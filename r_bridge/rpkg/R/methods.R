#' Methods for fits and effects
#'
#' These work on a fit, where they describe the fitted estimand, and on the effects from [ate()],
#' [effect_on()] and [time_in_range()]. Coefficients are named by level; a scalar outcome has the
#' one level 0.5. `print()`, `coef()`, `vcov()`, `nobs()` and [df.residual()] need no Python.
#' Each level has its own degrees of freedom, which `tidy()` lists; `df.residual()` is their median.
#'
#' @param object,x A fit or an effect; for `format()` and `toLatex()`, its summary.
#' @param parm Levels, by name or by value, or their positions. By default all.
#' @param level,conf.level The confidence level.
#' @param simultaneous Whether to give a band that covers the whole curve, instead of pointwise
#'   intervals.
#' @param conf.int Whether to include intervals and the band.
#' @param levels The quantiles that the summary shows. The nearest of the grid are used.
#' @param for_paper Whether to give the tables of a paper: each arm's level beside the effect and,
#'   for a fit, the balance of every covariate, without warnings or ids.
#' @param as `"text"`, `"html"` or `"latex"`.
#' @param ... Not used. `tidy()` refuses what it would not honour, such as `exponentiate = TRUE`.
#' @return `tidy()` returns a data frame with a row for each level: `term`, `level`, `estimate`,
#'   `std.error`, `statistic`, `p.value`, the pointwise `conf.low` and `conf.high`, the
#'   simultaneous `band.low` and `band.high`, and each arm's adjusted level, `treated` and
#'   `control`. `glance()` returns one row, with the effect on the
#'   mean and the p-values of the global tests. `summary()` prints on one screen, and `coef()` of
#'   it is the usual matrix. `nobs()` counts the units of both arms for a fit, and for an effect
#'   those that it averages over.
#' @examplesIf addmalts_available()
#' study <- simulate_study("variance", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' coef(fit)[c("0.1", "0.5", "0.9")]
#' confint(fit, c(0.1, 0.5, 0.9), simultaneous = TRUE)
#' head(tidy(fit))
#' glance(fit)
#' toLatex(summary(ate(fit, x0 > 0)))
#' @name effect-methods
NULL

#' @export
print.addmalts_effect <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  curve <- length(x$levels) > 1L
  cat(
    effect_heading(x), "\n",
    "Effect", if (curve) " on the mean", if (!is.null(x[["trimmed"]])) " over levels ",
    x[["trimmed"]], ": ", mean_text(x$mean, digits), "\n",
    sep = ""
  )
  if (curve) {
    cat("Effect on quantiles:\n")
    print(x$coefficients[main_levels(x$levels)], digits = digits)
  }
  invisible(x)
}

effect_heading <- function(x) {
  rows <- fit_of(x)$arguments[["subset"]]
  paste0(
    effect_title(x), ", ", counted(x$nobs, "unit"),
    if (!is.null(rows)) paste(" with", label_of(rows[[2L]], "subset = TRUE"))
  )
}

mean_text <- function(mean, digits) {
  text <- lapply(mean, format, digits = digits)
  paste0(
    text$estimate, " (SE ", text$std.error, ", 95% CI ", text$conf.low, " to ", text$conf.high, ")"
  )
}

main_levels <- function(levels) {
  unique(vapply(c(0.05, 0.25, 0.5, 0.75, 0.95), function(q) which.min(abs(levels - q)), 1L))
}

#' @rdname effect-methods
#' @export
coef.addmalts_effect <- function(object, ...) {
  check_no_subset(...)
  object$coefficients
}

#' @rdname effect-methods
#' @export
vcov.addmalts_effect <- function(object, ...) {
  check_no_subset(...)
  object$vcov
}

#' @rdname effect-methods
#' @export
nobs.addmalts_effect <- function(object, ...) {
  check_no_subset(...)
  object$nobs
}

#' @rdname effect-methods
#' @export
confint.addmalts_effect <- function(object, parm, level = 0.95, simultaneous = FALSE, ...) {
  check_no_dots(...)
  check_flag(simultaneous, "simultaneous")
  alpha <- alpha_of(level)
  limits <- ask_effect(object, "confint", alpha = alpha, simultaneous = simultaneous)
  dimnames(limits) <- list(names(object$coefficients), limit_names(alpha))
  if (missing(parm)) limits else limits[level_rows(object, parm), , drop = FALSE]
}

limit_names <- function(alpha) {
  percent <- format(100 * c(alpha / 2, 1 - alpha / 2), trim = TRUE, scientific = FALSE, digits = 3L)
  paste(percent, "%")
}

level_rows <- function(object, parm, what = "parm") {
  if (is.logical(parm)) {
    if (length(parm) != length(object$levels) || anyNA(parm)) {
      abort(what, " must be TRUE or FALSE for each of the ", length(object$levels), " levels.")
    }
    return(which(parm))
  }
  if (is.numeric(parm) && isTRUE(all(parm == round(parm) & parm <= length(object$levels)))) {
    if (all(parm != 0)) {
      return(parm)
    }
  }
  rows <- match(round(suppressWarnings(as.double(parm)), 9L), round(object$levels, 9L))
  if (anyNA(rows)) {
    unknown <- some(parm[is.na(rows)])
    abort(what, " has ", unknown, ", but the levels are ", some(object$levels), ".")
  }
  rows
}

#' @rdname effect-methods
#' @export
tidy.addmalts_effect <- function(x,
                                 conf.int = TRUE, # nolint: object_name_linter. It is broom's name.
                                 conf.level = 0.95, # nolint: object_name_linter.
                                 ...) {
  check_tidy_dots(...)
  table <- broom_names(ask_effect(x, "tidy", alpha = alpha_of(conf.level)))
  with_intervals(with_ids(names(x$coefficients), "term", table), conf.int)
}

with_intervals <- function(table, wanted) {
  check_flag(wanted, "conf.int")
  table[wanted | !grepl("^(conf|band)", names(table))]
}

# mice and its kin pass these to every model. These values ask for what tidy() does anyway.
idle_arguments <- list(
  exponentiate = FALSE, quick = FALSE, parametric = TRUE, effects = c("fixed", "all")
)

check_tidy_dots <- function(...) {
  check_no_subset(...)
  if (any(c("alpha", "level") %in% ...names())) {
    abort("tidy() takes the confidence level as conf.level, such as conf.level = 0.9.")
  }
  given <- list(...)
  labels <- c(names(given), character(length(given)))[seq_along(given)]
  idle <- Map(function(name, x) is.null(x) || isTRUE(x %in% idle_arguments[[name]]), labels, given)
  if (length(refused <- labels[!as.logical(idle)])) {
    abort(
      "tidy() does not use ", if (all(nzchar(refused))) some(refused) else "further arguments",
      ". Effects are differences on the outcome's own scale; change the table that it returns."
    )
  }
}

broom_names <- function(table) {
  broom <- c(se = "std.error", t = "statistic", pvalue = "p.value")
  renamed <- names(table) %in% names(broom)
  names(table)[renamed] <- broom[names(table)[renamed]]
  stats::setNames(table, chartr("_", ".", names(table)))
}

#' @rdname effect-methods
#' @export
glance.addmalts_effect <- function(x, ...) {
  check_no_subset(...)
  shift <- if (length(x$levels) > 1L) test_constant_shift(x)$p.value else NA_real_
  data.frame(
    estimand = x$estimand, x$mean[1:6],
    p.value.no.effect = test_no_effect(x)$p.value, p.value.constant.shift = shift,
    df.residual = x$df.residual, nobs = x$nobs, x$mean[-(1:6)]
  )
}

#' @rdname effect-methods
#' @export
summary.addmalts_effect <- function(object, level = 0.95, for_paper = FALSE, ...,
                                    levels = NULL) {
  check_no_dots(...)
  report <- ask_effect(object, "summary",
    alpha = alpha_of(level), for_paper = for_paper, levels = levels
  )
  table <- tidy.addmalts_effect(object)
  table <- as.matrix(table[c("estimate", "std.error", "statistic", "p.value")])
  dimnames(table) <- list(
    names(object$coefficients), c("Estimate", "Std. Error", "t value", "Pr(>|t|)")
  )
  structure(c(report, list(coefficients = table)), class = "summary.addmalts")
}

#' @rdname effect-methods
#' @export
format.summary.addmalts <- function(x, as = c("text", "html", "latex"), ...) {
  x[[match.arg(as)]]
}

#' @export
print.summary.addmalts <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @rdname effect-methods
#' @export
toLatex.summary.addmalts <- function(object, ...) {
  structure(strsplit(object$latex, "\n", fixed = TRUE)[[1L]], class = "Latex")
}
