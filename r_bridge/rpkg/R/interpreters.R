# Finding a Python that R can load, and from which a virtual environment can be made.

usual_places <- c(
  "/usr/local/bin", "/opt/homebrew/bin", "/opt/python/*/bin", "/usr/bin",
  "/Library/Frameworks/Python.framework/Versions/*/bin"
)

base_python <- function(python) {
  if (!is.null(python) && !is_string(python)) {
    abort("python must be the path of one Python.")
  }
  if (!is.null(python)) {
    found <- unname(Sys.which(path.expand(python)))
    return(first_usable(if (nzchar(found)) found else python))
  }
  tryCatch(first_usable(on_path()), addmalts_error = function(none) {
    first_usable(unique(c(on_path(), found_elsewhere())))
  })
}

on_path <- function() {
  setdiff(Sys.which(c("python3", "python")), "")
}

found_elsewhere <- function() {
  starters <- if_exported("virtualenv_starter")
  if (!is.null(starters)) {
    # It warns of any pyproject.toml in the working directory, such as that of a checkout.
    found <- tryCatch(suppressWarnings(starters(">=3.10", all = TRUE)), error = function(e) NULL)
    return(found$path)
  }
  pyenv <- file.path(Sys.getenv("PYENV_ROOT", "~/.pyenv"), "versions/*/bin")
  folders <- c(strsplit(Sys.getenv("PATH"), .Platform$path.sep)[[1L]], pyenv, usual_places)
  windows <- file.path(Sys.getenv("LOCALAPPDATA"), "Programs/Python/Python3*/python.exe")
  Sys.glob(c(file.path(folders, "python3.[1-9][0-9]"), windows))
}

# The interpreter itself, and not a shim or a link that stands for it.
first_usable <- function(pythons) {
  faults <- character()
  for (python in pythons) {
    facts <- python_facts(python)
    fault <- facts$fault
    if (isFALSE(facts$makes_envs)) {
      fault <- "lacks ensurepip (on Debian, python3-venv)"
    }
    if (is.null(fault)) {
      return(facts$executable)
    }
    faults <- c(faults, paste0(quoted(python), " ", fault, ". "))
  }
  abort(
    "No Python 3.10 or later was found that R can load and that can make a virtual environment. ",
    paste(utils::head(faults, 3L), collapse = ""), "Install one, and pass its path as python=."
  )
}

version_fault <- function(version) {
  reticulate <- utils::packageVersion("reticulate")
  if (is.na(version)) {
    "does not run"
  } else if (version < "3.10") {
    paste("is Python", version)
  } else if (version >= "3.12" && reticulate < "1.33") {
    paste0("is Python ", version, ", too new for reticulate ", reticulate, "; update reticulate")
  }
}

# Either the `fault` that makes a Python unusable, or where it lives.
python_facts <- function(python) {
  force(python)
  ask_python <- function(code) {
    tryCatch(system2(python, c("-c", shQuote(code)), stdout = TRUE, stderr = FALSE),
      warning = function(failed) NULL, error = function(absent) NULL
    )
  }
  version <- ask_python("import sys; print('%d.%d' % sys.version_info[:2])")
  version <- numeric_version(c(version, "")[1L], strict = FALSE)
  if (!is.null(fault <- version_fault(version))) {
    return(list(fault = fault))
  }
  said <- ask_python(paste(
    "import importlib.util, ssl, sys; print(sys.executable); print(sys.base_prefix);",
    "[print(importlib.util.find_spec(name) is not None) for name in ('ensurepip', 'pip')]"
  ))
  if (length(said) != 4L) {
    return(list(fault = "cannot import ssl, which pip needs"))
  }
  if (.Platform$OS.type != "windows" && !has_shared_library(ask_python(library_places), version)) {
    return(list(fault = paste(
      "has no shared library (libpython) that R can load; with pyenv, build it with",
      "--enable-shared"
    )))
  }
  list(
    executable = said[1L], makes_envs = said[3L] == "True", has_pip = said[4L] == "True",
    home = paste0(normalizePath(said[2L], mustWork = FALSE), " (", version, ")")
  )
}

library_places <- paste(
  "import sys, sysconfig; folders = sysconfig.get_config_vars('LIBPL', 'LIBDIR');",
  "[print(folder) for folder in (*folders, sys.base_prefix, sys.base_exec_prefix)]"
)

# reticulate runs Python inside R, from this library. The build's own flags do not tell: conda's
# Python may say that it is shared, and come without the file.
has_shared_library <- function(folders, version) {
  pattern <- paste0("^libpython", version, "d?[.](so|dylib)")
  length(list.files(c(folders, file.path(folders, "lib")), pattern)) > 0L
}

# LD_LIBRARY_PATH without what R put before it, or NA if that is all. R's part names the system's
# libraries, where a pyenv Python finds the system's libpython and then cannot import ssl.
shell_library_path <- function() {
  path <- Sys.getenv("LD_LIBRARY_PATH", NA)
  script <- file.path(paste0(R.home("etc"), Sys.getenv("R_ARCH")), "ldpaths")
  if (is.na(path) || !file.exists(script)) {
    return(path)
  }
  code <- paste("unset LD_LIBRARY_PATH; .", shQuote(script), "; echo \"$LD_LIBRARY_PATH:\"")
  from_r <- utils::tail(system2("/bin/sh", c("-c", shQuote(code)), stdout = TRUE), 1L)
  if (from_r == ":") {
    return(path)
  }
  rest <- sub(":+$", "", gsub(from_r, "", paste0(path, ":"), fixed = TRUE))
  if (nzchar(rest)) rest else NA_character_
}

# Run code with these environment variables; NA removes one.
with_variables <- function(values, code) {
  set <- function(values) {
    Sys.unsetenv(names(values)[is.na(values)])
    if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  }
  if (length(values)) {
    old <- Sys.getenv(names(values), NA, names = TRUE)
    on.exit(set(old))
    set(values)
  }
  code
}
