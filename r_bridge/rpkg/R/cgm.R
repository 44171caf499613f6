#' From CGM readings to a trial's table
#'
#' `cgm_period()` gives each patient's glucose distribution in a window after, before or around
#' their own date, and `cgm_wear()` how much of it they wore the sensor. `cgm_metrics()` gives the
#' consensus metrics, and `cgm_effects()` the effect on each of them.
#'
#' @param readings A data frame with `id`, `time` and `glucose`, as from [read_cgm()]. The local
#'   clock is the one that `time` prints, or the column `time_local` if there is one. Times may also
#'   be text, Unix times, elapsed times, or times of day beside a column `date`.
#' @param start Dates or times, also as text, named by id; or one for everyone. For elapsed times, a
#'   duration such as `"24:00"`.
#' @param end Instead of `start`, the moment that the window leads up to. A date without a time is
#'   the midnight at which that day begins.
#' @param around Instead of `start`, the moment in the middle of the window.
#' @param within Look this many days from the date, and take the `days` of wear that are nearest to
#'   it. With `around`, a pair such as `c(-7, 21)` looks from 7 days before to 21 days after.
#' @param dayfirst Whether the text 01/02/2024 is 1 February, if the dates do not show it.
#' @param timezone The patients' zone, such as `"Europe/Berlin"`, for times that are truly in UTC.
#' @param unit `"mg/dL"` (the default) or `"mmol/L"`, for `mean` and `sd`. Pass it also if the
#'   readings are in mmol/L. Their limits are then 3.0, 3.9, 7.8, 10.0 and 13.9.
#' @param days The window's length. Its end is not part of it. With `within`, the days of wear to
#'   take.
#' @param hours Two hours of the local clock, between which readings are kept: `c(0, 6)` is the
#'   night, and `c(22, 6)` runs past midnight. Wear is then the share of those hours.
#' @param min_wear The least share of `days` that must be worn; 0.7 unless `min_days` or `min_hours`
#'   is given. Others are left out and named in a warning; pass `missing = "keep"` or `"drop"` to
#'   [addmalts()], which counts them by arm.
#' @param min_days,min_hours The least time that must be worn, in days of 24 hours or in hours.
#' @param levels The quantile levels; by default 0.01, 0.02, ..., 0.99.
#' @param distributions [Distributions][distributions] of glucose.
#' @param level The confidence level.
#' @param adjust Adds `p.adjusted`, which limits the chance of any false finding in the table.
#'   `"max-t"` uses the correlations between the metrics, and so is more powerful than `"holm"`.
#'   Names of metrics are tested in that order, stopping at the first that fails; others get `NA`.
#' @inheritParams ate
#' @return
#' * `cgm_period()`: [distributions]. If patients were left out, its entry `absent` has the `id` and
#'   the `reason` of each.
#' * `cgm_wear()`: `id`, `wear` (from 0 to 1), the same in `days`, the usual `interval` in minutes,
#'   and the `longest_gap` in hours.
#' * `cgm_metrics()`: `id`, `mean`, `sd`, `cv` and `gmi` in percent, `gri`, and the percent of time
#'   `below_54`, `below_70`, `in_70_140`, `in_70_180`, `above_180` and `above_250`. Distributions
#'   from `cgm_period()` or [jdrf_load()] also give episodes per week of wear: `episodes_below_54`,
#'   `episodes_below_70`, `extended_below_70`, `episodes_above_180`, `episodes_above_250` and
#'   `extended_above_250`.
#' * `cgm_effects()`: for each `metric`, the adjusted means `treated` and `control`, `estimate`,
#'   `std.error`, `conf.low`, `conf.high` and `p.value`. The attribute `left_out` counts the units
#'   that the fit left out, by arm, and `remarks` says which intervals rest on few units or degrees
#'   of freedom.
#' @examplesIf addmalts_available()
#' # A simulated trial.
#' patients <- data.frame(id = 1:30, age = 21:50, arm = rep(0:1, 15))
#' readings <- merge(patients, data.frame(time = as.POSIXct("2024-03-01", "UTC") + 900 * (0:479)))
#' readings$glucose <- stats::rgamma(nrow(readings), 9, scale = 18 - 2 * readings$arm)
#' start <- stats::setNames(as.Date("2024-03-01") + patients$id %% 2, patients$id)
#' head(cgm_wear(readings, start, days = 4))
#' after <- cgm_period(readings, start, days = 4)
#' head(cgm_metrics(after))
#' cgm_period(readings, around = start, days = 3, within = 7, min_hours = 48)
#' cgm_effects(addmalts(after ~ age, patients, "arm", list(after = after), id = "id"))
#' @export
cgm_period <- function(readings, start = NULL, days = NULL, hours = NULL, min_wear = NULL,
                       levels = NULL, end = NULL, dayfirst = NULL, timezone = NULL,
                       around = NULL, within = NULL, min_days = NULL, min_hours = NULL) {
  made <- ask_window("cgm_period", readings, start, end, around,
    days = days, within = within, hours = hours, levels = plain_levels(levels),
    min_wear = min_wear, min_days = min_days, min_hours = min_hours,
    dayfirst = dayfirst, timezone = timezone
  )
  with_own_ids(made, unique(readings[["id"]]))
}

#' @rdname cgm_period
#' @export
cgm_wear <- function(readings, start = NULL, days = NULL, hours = NULL, end = NULL,
                     dayfirst = NULL, timezone = NULL, around = NULL, within = NULL) {
  ask_window("cgm_wear", readings, start, end, around,
    days = days, within = within, hours = hours, dayfirst = dayfirst, timezone = timezone
  )
}

#' @rdname cgm_period
#' @export
cgm_metrics <- function(distributions, unit = NULL) {
  check_is_distributions(distributions)
  table <- ask("cgm_metrics", distributions = plain_distributions(distributions), unit = unit)
  with_ids(distributions$ids, "id", table)
}

#' @rdname cgm_period
#' @export
cgm_effects <- function(fit, subset = NULL, level = 0.95, unit = NULL, adjust = NULL) {
  in_order <- !is.null(adjust) && !isTRUE(adjust %in% c("max-t", "holm"))
  found <- ask_fit(fit, "cgm_effects",
    subset = subgroup_in(environment()), alpha = alpha_of(level), unit = unit,
    adjust = if (in_order) I(as.character(adjust)) else adjust
  )
  structure(broom_names(found$table), left_out = found$left_out, remarks = found$remarks)
}

ask_window <- function(.operation, readings, start, end, around, ...) {
  check_frame(readings, "readings")
  if (length(absent <- setdiff(c("id", "time", "glucose"), names(readings)))) {
    abort("readings has no column ", some(absent), ". Name them id, time and glucose.")
  }
  ids <- id_key(id_column(readings, "id", unique = FALSE))
  sent <- names(readings) %in% c("time", "time_local", "glucose") | names_day(names(readings))
  table <- c(list(id = ids), as.list(readings)[sent])
  clock <- table[[if ("time_local" %in% names(table)) "time_local" else "time"]]
  if (has_offset(clock)) {
    table[["time_local"]] <- local_clock(clock)
  }
  ask(.operation,
    readings = plain_table(as_frame(table), c("time", "glucose")),
    start = dates_of(start, unique(ids), "start"), end = dates_of(end, unique(ids), "end"),
    around = dates_of(around, unique(ids), "around"), ...
  )
}

dates_of <- function(dates, measured, what) {
  if (is.null(dates)) {
    return(NULL)
  }
  if (is.null(names(dates)) && length(dates) != 1L) {
    abort(what, " must be named by id, as by setNames(patients$visit, patients$id).")
  }
  ids <- if (is.null(names(dates))) measured else names(dates)
  if (is.numeric(measured)) {
    ids <- suppressWarnings(as.double(ids))
  }
  check_ids(ids, paste("The names of", what))
  if (has_offset(dates)) {
    dates <- format(as.POSIXct(dates), "%Y-%m-%dT%H:%M:%S%z")
  }
  table <- list(id = ids, date = rep(unname(dates), length.out = length(ids)))
  plain_table(as_frame(table), "date")
}

# Times that print as in UTC may be those of a device's clock, which has no zone.
has_offset <- function(x) {
  inherits(x, "POSIXt") && any(abs(as.double(local_clock(x)) - as.double(x)) > 1, na.rm = TRUE)
}

# The time that prints, labelled UTC.
local_clock <- function(x) {
  parts <- as.POSIXlt(unname(x))
  days <- as.double(as.Date(parts))
  .POSIXct(86400 * days + 3600 * parts$hour + 60 * parts$min + parts$sec, "UTC")
}
