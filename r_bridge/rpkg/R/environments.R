# Which Python reticulate starts. The rules are in ?install_addmalts.

default_env <- "r-addmalts"
# Files that install_addmalts() leaves in an environment.
made_here <- "made-by-addmalts"
source_record <- "addmalts-source.txt"

.onLoad <- function(libname, pkgname) {
  py_require <- if_exported("py_require")
  if (!is.null(py_require)) {
    py_require(declared_source(), python_version = ">=3.10")
  }
}

# A function of reticulate that its older releases lack, or NULL.
if_exported <- function(name) {
  if (name %in% getNamespaceExports("reticulate")) getExportedValue("reticulate", name)
}

# Never the bare name, which would fetch a stranger's package from an index.
declared_source <- function() {
  record <- file.path(env_folder(default_env), source_record)
  url <- if (file.exists(record)) readLines(record, 1L, warn = FALSE) else character()
  if (length(url) == 0L) {
    return(NULL)
  }
  # A checkout that has gone would spoil the managed environment for other packages too.
  local <- sub("^(git\\+)?file://(/(?=[A-Za-z]:))?([^@]*).*", "\\3", url, perl = TRUE)
  if (local == url || dir.exists(utils::URLdecode(local))) paste("addmalts @", url)
}

env_folder <- function(envname) {
  named <- !grepl("[/\\\\]", envname)
  folder <- if (named) file.path(reticulate::virtualenv_root(), envname) else envname
  absolute_path(path.expand(folder))
}

# Also of a path that does not exist yet. A link at its end is kept.
absolute_path <- function(path) {
  parent <- dirname(path)
  known <- dir.exists(parent) || parent == path
  parent <- if (known) normalizePath(parent, "/", mustWork = FALSE) else absolute_path(parent)
  file.path(parent, basename(path))
}

env_python <- function(folder) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# The version of addmalts in an environment, or NA. It is read without starting Python.
version_in <- function(folder) {
  libraries <- list.files(file.path(folder, "lib"), "^python", full.names = TRUE)
  sites <- file.path(c(libraries, file.path(folder, "Lib")), "site-packages")
  pattern <- "^addmalts-(.*)[.]dist-info$"
  found <- if (file.exists(env_python(folder))) list.files(sites, pattern)
  c(sub(pattern, "\\1", found), NA)[1L]
}

# The environment that suits this R package best, or NULL if none has addmalts.
best_env <- function() {
  places <- c(default_env, Sys.getenv("VIRTUAL_ENV"), "./.venv", "./venv", "r-reticulate")
  folders <- vapply(setdiff(places, ""), env_folder, "", USE.NAMES = FALSE)
  versions <- vapply(folders, version_in, "")
  ranked <- order(versions != getNamespaceVersion("addmalts"), na.last = NA)
  if (length(ranked)) folders[ranked[1L]]
}

start_python <- function() {
  steering <- if (!reticulate::py_available()) steering_variables()
  with_variables(steering, reticulate::import("addmalts_r._service")$answer)
}

# These rank below the user's own choice and above reticulate's guesses: the first in its current
# releases, the second in older ones.
steering_variables <- function() {
  folder <- best_env()
  if (!is.null(folder)) {
    return(c(VIRTUAL_ENV = folder, RETICULATE_PYTHON_FALLBACK = env_python(folder)))
  }
  if (manages_in_vain()) {
    # The PATH's Python may have addmalts. reticulate cannot start it through a shim of pyenv.
    python <- with_variables(
      c(LD_LIBRARY_PATH = shell_library_path()), python_facts(c(on_path(), "python3")[1L])
    )
    fallback <- if (!nzchar(Sys.getenv("RETICULATE_PYTHON_FALLBACK"))) python$executable
    c(RETICULATE_USE_MANAGED_VENV = "no", RETICULATE_PYTHON_FALLBACK = fallback)
  }
}

# Whether reticulate might download an environment that nobody asked for and that lacks addmalts.
manages_in_vain <- function() {
  py_require <- if_exported("py_require")
  settings <- Sys.getenv(c("RETICULATE_USE_MANAGED_VENV", "RETICULATE_PYTHON"))
  !is.null(py_require) && !any(nzchar(settings)) && !any(grepl("addmalts", py_require()$packages))
}

missing_python <- function(error) {
  config <- if (reticulate::py_available()) reticulate::py_config()
  abort(
    "The Python side of addmalts could not be loaded",
    if (!is.null(config)) paste0(" in ", config$python),
    " (", strsplit(conditionMessage(error), "\n", fixed = TRUE)[[1L]][1L], ").\n",
    python_remedy(config)
  )
}

python_remedy <- function(config) {
  folder <- best_env()
  in_use <- if (!is.null(config)) normalizePath(dirname(dirname(config$python)), "/")
  if (is.null(folder) || identical(in_use, normalizePath(folder, "/"))) {
    chosen <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
    return(paste0(
      "Run install_addmalts(\"<path of a checkout, or git URL>\") and restart R",
      if (any(nzchar(chosen))) paste0(", without ", names(chosen)[nzchar(chosen)][1L]), ". To ",
      "use a Python that has addmalts already, set RETICULATE_PYTHON to it before R starts."
    ))
  }
  fault <- with_variables(
    c(LD_LIBRARY_PATH = shell_library_path()), python_facts(env_python(folder))$fault
  )
  if (!is.null(fault)) {
    return(paste0("The Python of ", folder, " ", fault, ". Run install_addmalts() again."))
  }
  reason <- if (is.null(config$forced)) "it was started first" else config$forced
  paste0(
    if (!is.null(config)) paste0("reticulate chose that Python (reason: ", reason, "). "),
    "addmalts is installed in ", folder, ". Restart R, and before anything uses Python run ",
    "Sys.setenv(RETICULATE_PYTHON = ", encodeString(env_python(folder), quote = "\""), ")."
  )
}
