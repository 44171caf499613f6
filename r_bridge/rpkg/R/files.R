#' Read readings from files
#'
#' `read_readings()` reads one long table, with a row per reading, from a text, Excel, Parquet, SAS
#' or Stata file. `read_cgm()` reads the exports of Dexcom Clarity, LibreView, Libre Pro, Medtronic
#' CareLink and iPro, Tandem, Glooko, Lingo, Tidepool and Nightscout, and any other table of one
#' patient by what its columns hold. Both convert glucose to mg/dL, set `Low` and `High` to the
#' sensor's limits, and report every dropped or converted reading in a warning. Where a file is
#' ambiguous, the error names the argument that settles it.
#'
#' @param path The file, which may be compressed.
#' @param paths Files, folders of them, or a folder that holds a folder for each patient.
#' @param id For `read_readings()`, the name of the column of ids, if it is not a usual one. For
#'   `read_cgm()`, a regular expression with one group around the id, or a function from a file's
#'   path to its id; files with one id are one patient. By default the file's stem, or its patient's
#'   folder.
#' @param glucose The name of the column of glucose, if it is not a usual one.
#' @param timezone The patients' zone, such as `"Europe/Berlin"`, for files that give only UTC.
#' @param progress Whether to show a progress bar; by default after three seconds.
#' @param unit `"mg/dL"` or `"mmol/L"`, if the file does not state it.
#' @param limits The two values of `Low` and `High`, in mg/dL.
#' @param dayfirst Whether 01/02/2024 is 1 February, if neither a date nor their spacing shows it.
#' @param decimal `"."` or `","`, if no number shows it.
#' @param encoding The code page of text that is neither Unicode nor Western European.
#' @param sheet The worksheet's name, or its position from 1.
#' @param header_row The row of column names, from 1.
#' @param keep_repeats Whether to keep rows that repeat another in id, time and values.
#' @return A data frame. From `read_readings()` it has the file's columns, and the warnings as the
#'   attribute `notes`. From `read_cgm()` it has `id`, `time` and `glucose`, and a
#'   report on each id as the attribute `files`. A device's clock has no time zone, so its times
#'   are labelled UTC.
#' @examplesIf addmalts_available()
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("id;glucose", "007;101", "007;96", "012;143"), path)
#' read_readings(path)
#'
#' header <- "Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Glucose Value (mg/dL)"
#' times <- as.POSIXct("2024-01-31", "UTC") + 300 * (0:287)
#' writeLines(c(header, paste0(format(times, "%FT%T"), ",EGV,", 100:387)), path)
#' head(read_cgm(path))
#' @export
read_readings <- function(path, id = NULL, glucose = NULL, unit = NULL, limits = NULL,
                          dayfirst = NULL, decimal = NULL, encoding = NULL, sheet = NULL,
                          header_row = NULL, keep_repeats = FALSE) {
  if (is.numeric(sheet)) {
    if (!is_number(sheet) || sheet < 1) {
      abort("sheet must be a worksheet's name, or its position from 1.")
    }
    sheet <- sheet - 1
  }
  found <- ask("read_readings",
    path = paths_of(path), id = id, glucose = glucose, unit = unit, limits = limits,
    dayfirst = dayfirst, decimal = decimal, encoding = encoding, sheet = sheet,
    header_row = header_row, keep_repeats = keep_repeats
  )
  structure(found$table, notes = found$notes)
}

#' @rdname read_readings
#' @export
read_cgm <- function(paths, dayfirst = NULL, limits = NULL, encoding = NULL, id = NULL,
                     timezone = NULL, progress = NULL) {
  files <- if (is.function(id)) I(ask("cgm_files", paths = I(paths_of(paths))))
  ids <- if (is.function(id)) I(vapply(files, id_of_file, "", rule = id, USE.NAMES = FALSE))
  found <- ask("read_cgm",
    files = files, ids = ids,
    paths = paths_of(paths), dayfirst = dayfirst, limits = limits, encoding = encoding,
    id = if (!is.function(id)) id, timezone = timezone, progress = progress
  )
  structure(found$table, files = found$files)
}

id_of_file <- function(path, rule) {
  id <- rule(path)
  if (length(id) != 1L || is.na(id)) "" else id_text(id)
}

#' Distributions from files that need not fit in memory
#'
#' Gives what [distributions_from_readings()] would give for the rows of all the files, without
#' reading them into R. Ids in CSV files become numbers only if that changes no spelling. Where
#' a column such as `device` shows that two devices recorded a unit's glucose at once, the second
#' one's copies are dropped, as [read_cgm()] drops them.
#'
#' @param paths Parquet or CSV files, patterns such as `"data/*.csv"`, or folders.
#' @inheritParams distributions
#' @param sep,decimal,encoding The separator, decimal mark and encoding of CSV files.
#' @param temp_dir Where to keep a compact copy of the readings during the call.
#' @return [Distributions][distributions].
#' @examplesIf addmalts_available()
#' path <- tempfile(fileext = ".csv")
#' write.csv(data.frame(id = rep(1:2, 50), gl = 1:100), path, row.names = FALSE)
#' distributions_from_files(path, "id", "gl")
#' @export
distributions_from_files <- function(paths, id, value, weight = NULL, levels = NULL,
                                     missing = "raise", sep = NULL, decimal = ".",
                                     encoding = NULL, temp_dir = NULL, time = NULL,
                                     dayfirst = NULL, sample_weight = NULL) {
  ask("distributions_from_files",
    paths = paths_of(paths), id = id, value = value, weight = weight,
    levels = plain_levels(levels), missing = missing, sep = sep, decimal = decimal,
    encoding = encoding, temp_dir = if (!is.null(temp_dir)) paths_of(temp_dir),
    time = time, dayfirst = dayfirst, sample_weight = sample_weight
  )
}
