# A fit that Python made. Of a dropped unit it knows only the id.
foreign_fit <- function(reply) {
  units <- order(reply$rows)
  ids <- reply$ids[units]
  data <- reply$data[replace(units, units > reply$used, NA), , drop = FALSE]
  id <- reply[["id"]]
  if (!is.null(id) && id %in% names(data)) {
    labelled <- is.factor(data[[id]]) && is.character(ids)
    data[[id]] <- if (labelled) replace(data[[id]], seq_along(ids), ids) else ids
  } else {
    data <- with_ids(ids, id, data)
    id <- names(data)[1L]
  }
  row.names(data) <- NULL
  by_outcome(new_fit(reply, data, id, data[[id]], reply$rows))
}

#' Exchange a fit with Python
#'
#' These functions write and read the file of `Results.save` and `addmalts.load` in Python. Within
#' R use [saveRDS()], which also keeps the formula's expressions and the R types of the data.
#'
#' @param fit A fit from [addmalts()], of one outcome or of several.
#' @param path The file. It holds the fitted data, so protect it as you would the data.
#' @return `save_addmalts()` returns `path`, invisibly. `load_addmalts()` returns a fit.
#' @examplesIf addmalts_available()
#' fit <- addmalts(mpg ~ wt + hp, mtcars, "am", k = 3)
#' path <- save_addmalts(fit, tempfile(fileext = ".addmalts"))
#' load_addmalts(path)
#' @export
save_addmalts <- function(fit, path) {
  ask_fit(whole_fit(fit), "save_addmalts", path = paths_of(path))
  invisible(path)
}

#' @rdname save_addmalts
#' @export
load_addmalts <- function(path) {
  foreign_fit(ask("load_addmalts", path = paths_of(path)))
}

#' Exchange distributions with Python
#'
#' These functions write and read the file of `Distributions.save` and `Distributions.load` in
#' Python. Within R, [saveRDS()] does as well.
#'
#' @param x [Distributions][distributions].
#' @param path The file. It holds each unit's readings, so protect it as you would the data.
#' @return `save_distributions()` returns `path`, invisibly. `load_distributions()` returns
#'   distributions; ids that were a factor come back as text.
#' @examplesIf addmalts_available()
#' weight <- distributions_from_readings(ChickWeight[ChickWeight$Diet == 2, ], "Chick", "weight")
#' load_distributions(save_distributions(weight, tempfile(fileext = ".addmalts")))
#' @export
save_distributions <- function(x, path) {
  check_is_distributions(x)
  ask("save_distributions", self = plain_distributions(x), path = paths_of(path))
  invisible(path)
}

#' @rdname save_distributions
#' @export
load_distributions <- function(path) {
  ask("load_distributions", path = paths_of(path))
}
