#' The JDRF trial of continuous glucose monitoring
#'
#' `jdrf_load()` builds the paper's covariates and glucose distributions from the Jaeb Center's
#' download, and `jdrf_patients()` reads its patient and laboratory tables alone. The loader is
#' tested on 3.1 million real readings, rebuilt into the download's tables. The quoting, `RecID`
#' column and numbered parts of the download's own readings files are untested:
#' print its result, and check the counts.
#' `jdrf_readings()` reads all of a loaded trial's readings from its files, for [cgm_period()].
#' `jdrf_time_in_range()` counts each patient's share of worn time in a range.
#' `simulate_jdrf_trial()` writes a simulated trial in the same layout; its effect is made up.
#'
#' @param path A folder or zip with the tables at any depth.
#' @param window `"week26"` takes each patient's week of wear nearest to the 26-week visit, and
#'   `"from_week27"` all readings from 27 weeks on. Two numbers are the first week and the week
#'   after the last.
#' @param control_readings `"blinded"` or `"all"`. By default the blinded ones, except in
#'   `"from_week27"`.
#' @param hba1c_cutoff HbA1c at randomisation is low at or below this percentage.
#' @param levels The grid of levels; by default 0.01, 0.02, ..., 0.99.
#' @param min_hours A patient needs readings in this many clock hours, at baseline and in the
#'   window. At each of the `visits`, a patient with fewer lacks that visit alone.
#' @param temp_dir Where to keep temporary files.
#' @param trial The result of `jdrf_load()`.
#' @param low,high The range in mg/dL, inclusive.
#' @param period `"outcome"` or `"baseline"`.
#' @param folder Where to write. An earlier simulated trial in it is replaced.
#' @param n,seed The number of patients, and the seed of the draws.
#' @param wear The chance of wearing a sensor outside the five set weeks. The defaults write about
#'   200 MB.
#' @return
#' * `jdrf_load()`: a list of `patients`, `distributions` (`glucose` and `baseline`), the names of
#'   the `covariates`, the `excluded` patients, the use of the files' `rows`, the `histograms` of
#'   readings, and `label`, `window`, `hba1c_cutoff` and `simulated`. Those are the complete cases
#'   of one `window`. The whole trial is `data`, with every randomised patient, and `visits`: the
#'   distributions at `baseline`, `week13`, `week26`, `week39` and `week52` of those who have them.
#'   At the last two, the controls too could see their sensors.
#' * `jdrf_readings()`: a data frame of `id`, `time`, `glucose` and `blinded`.
#' * `jdrf_patients()`: a data frame, with the attribute `simulated`.
#' * `jdrf_time_in_range()`: shares from 0 to 1, named by id, as [effect_on()] takes them.
#' * `simulate_jdrf_trial()`: a list of the `folder`, the true `effects` by id and level, and
#'   `patients`, with `no_overlap` and the true effect on `time_in_range`.
#' @examplesIf addmalts_available()
#' simulated <- simulate_jdrf_trial(tempfile(), n = 10, wear = 0)
#' trial <- jdrf_load(simulated$folder)
#' trial
#' jdrf_time_in_range(trial)
#' head(jdrf_readings(trial))
#' unlink(simulated$folder, recursive = TRUE)
#' @export
jdrf_load <- function(path, window = "week26", control_readings = NULL, hba1c_cutoff = 8,
                      levels = NULL, min_hours = 24, temp_dir = NULL) {
  trial <- ask("jdrf_load",
    path = paths_of(path), window = window, control_readings = control_readings,
    hba1c_cutoff = hba1c_cutoff, levels = plain_levels(levels), min_hours = min_hours,
    temp_dir = if (!is.null(temp_dir)) paths_of(temp_dir)
  )
  structure(trial[names(trial) != "text"],
    text = trial$text, path = normalizePath(paths_of(path)), class = "addmalts_trial"
  )
}

#' @rdname jdrf_load
#' @export
jdrf_readings <- function(trial) {
  check_is_trial(trial)
  if (is.null(attr(trial, "path"))) {
    abort("This trial does not know where its files are. Load it again with jdrf_load().")
  }
  ask("jdrf_readings", path = attr(trial, "path"))
}

check_is_trial <- function(trial) {
  if (!inherits(trial, "addmalts_trial")) {
    abort("trial must be the result of jdrf_load(), not ", class(trial)[1L], ".")
  }
}

#' @export
print.addmalts_trial <- function(x, ...) {
  writeLines(attr(x, "text"))
  invisible(x)
}

#' @rdname jdrf_load
#' @export
jdrf_patients <- function(path, hba1c_cutoff = 8) {
  found <- ask("jdrf_patients", path = paths_of(path), hba1c_cutoff = hba1c_cutoff)
  structure(found$table, simulated = found$simulated)
}

#' @rdname jdrf_load
#' @export
jdrf_time_in_range <- function(trial, low = 70, high = 180, period = "outcome") {
  check_is_trial(trial)
  check_range(low, high)
  if (!is_string(period) || !period %in% c("outcome", "baseline")) {
    abort("period must be one of 'outcome', 'baseline'.")
  }
  glucose <- trial$distributions[[if (period == "outcome") "glucose" else "baseline"]]
  if (is.null(glucose[["readings"]])) { # a trial that was saved with its histograms alone
    rows <- trial$histograms[trial$histograms$outcome == (period == "outcome"), ]
    glucose <- distributions_from_readings(rows, "id", "glucose", weight = "readings")
  }
  share_between(glucose, low, high)
}

#' @rdname jdrf_load
#' @export
simulate_jdrf_trial <- function(folder, n = 451, seed = 0, wear = 0.05, levels = NULL, low = 70,
                                high = 180) {
  check_range(low, high)
  made <- ask("simulate_jdrf_trial",
    folder = paths_of(folder), n = n, seed = seed, wear = wear,
    levels = plain_levels(levels), low = low, high = high
  )
  effects <- with_ids(made$patients$id, "id", level_table(made$effects, made$levels))
  list(folder = made$folder, effects = effects, patients = made$patients)
}
