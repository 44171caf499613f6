#' Write the whole analysis as an HTML page or a Word file
#'
#' The report holds the flow of units, a baseline table, balance, the effects with plots,
#' attrition, every warning and remark, the methods in words, and the versions and seed. It holds
#' no unit's row, id or own value.
#'
#' @param fit A fit from [addmalts()].
#' @param path The file, which ends in `.html` or `.docx`. A Word file needs the Python package
#'   python-docx.
#' @param title The report's title.
#' @param level The confidence level, except in the tables of `extra`, which are shown as they are.
#' @param extra A named list of further results of this fit: effects, such as that of
#'   [time_in_range()], and data frames, such as that of [cgm_effects()]. Each name is the heading
#'   of a section. A table of single units is refused.
#' @return `path`, invisibly.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' heavy <- list("Heavy cars" = ate(fit, wt > 2.5))
#' write_report(fit, tempfile(fileext = ".html"), title = "Gearboxes", extra = heavy)
#' @export
write_report <- function(fit, path, title = NULL, level = 0.95, extra = NULL) {
  check_fit(fit)
  # Evaluated here, because a warning within the question would become one of the fit's own.
  extra <- plain_extra(extra, fit)
  force(title)
  path_name <- paths_of(path)
  ask_fit(fit, "write_report",
    path = path_name, title = title, alpha = alpha_of(level), extra = extra
  )
  invisible(path)
}

plain_extra <- function(extra, fit) {
  if (length(extra) == 0L) {
    return(NULL)
  }
  headings <- setdiff(names(extra), c("", NA))
  if (!is.list(extra) || is.object(extra) || length(headings) != length(extra)) {
    abort("extra must be a list with a different name for each effect or table: its heading.")
  }
  Map(plain_section, extra, headings, list(fit))
}

# A table crosses as it is, and an effect as its question.
plain_section <- function(x, heading, fit) {
  if (is.data.frame(x)) {
    return(plain_table(x, names(x), index = if (is.character(attr(x, "row.names"))) row.names(x)))
  }
  if (!inherits(x, "addmalts_effect") || inherits(x, "addmalts")) {
    abort(
      some(heading), " in extra is no effect or table. Pass an effect such as that of ate(), ",
      "or a data frame such as that of tidy()."
    )
  }
  if (!identical(x$fit$key, fit$key)) {
    abort(
      some(heading), " in extra is an effect of another fit, which this report's methods do not ",
      "describe. Write that fit's own report, or pass the effect's tidy() as a table."
    )
  }
  x$question
}
