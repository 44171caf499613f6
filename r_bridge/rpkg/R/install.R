#' Set up the Python side
#'
#' `install_addmalts()` installs the Python package addmalts and its dependencies in a virtual
#' environment. Run it once, and again whenever you update the R package, from the same source.
#' addmalts is on no package index, so it is never installed by name.
#'
#' The default environment is found without further steps. For another one, or for a Python that
#' has addmalts already, set the environment variable `RETICULATE_PYTHON` to that Python, or call
#' [reticulate::use_virtualenv()], before the first use.
#'
#' @param source The folder of a checkout (the one with `pyproject.toml`), or a git URL. A URL
#'   may end in `@` and a tag, branch or commit.
#' @param envname The name or path of the virtual environment. It is created if need be.
#' @param python The Python, 3.10 or later, from which to create it. By default `python3` or
#'   `python` on the `PATH`.
#' @return `install_addmalts()` returns the path of the environment's Python, invisibly.
#'   `addmalts_available()` returns whether the Python side can be loaded, and loads it.
#' @examples
#' addmalts_available()
#' \dontrun{
#' install_addmalts("~/src/addmalts")
#' install_addmalts("<git URL>")
#' }
#' @export
install_addmalts <- function(source, envname = "r-addmalts", python = NULL) {
  requirement <- requirement_of(if (!missing(source)) source)
  if (!reticulate::virtualenv_exists(envname)) {
    folder <- envname
    if (!grepl("[/\\\\]", envname)) {
      folder <- file.path(reticulate::virtualenv_root(), envname)
    }
    run_python(base_python(python), "venv", path.expand(folder))
  }
  target <- reticulate::virtualenv_python(envname)
  run_python(target, "pip", "install", requirement)
  if (startsWith(requirement, "git+")) {
    # pip keeps an installed copy whose version number is the same, though its commit is not.
    run_python(target, "pip", "install", "--force-reinstall", "--no-deps", requirement)
  }
  message(
    "addmalts is installed for ", target, ".",
    if (envname != default_env) " Set RETICULATE_PYTHON to that path.",
    if (reticulate::py_available()) " Restart R to use it."
  )
  invisible(target)
}

#' @rdname install_addmalts
#' @export
addmalts_available <- function() {
  tryCatch(is.function(transport()), addmalts_error = function(error) FALSE)
}

# What pip is given: an absolute path or a git URL, and so never a name that it would look up.
requirement_of <- function(source) {
  if (!is_string(source)) {
    abort("source must be the path of a checkout of addmalts, or its git URL.")
  }
  if (grepl("^(git\\+)?(https?|ssh|file|git)://", source)) {
    return(sub("^(git\\+)?", "git+", source))
  }
  if (grepl("^[[:alnum:]_.-]+@[[:alnum:].-]+:", source)) {
    return(paste0("git+ssh://", sub(":/?", "/", source)))
  }
  project <- file.path(source, "pyproject.toml")
  if (!file.exists(project) || !any(grepl("^name *= *.addmalts.$", readLines(project)))) {
    abort(
      quoted(source), " is neither a checkout of addmalts nor a git URL. Pass the folder that ",
      "holds its pyproject.toml. addmalts is not on PyPI or CRAN, so a name will not do."
    )
  }
  normalizePath(source)
}

base_python <- function(python) {
  recent <- shQuote("import sys; sys.exit(sys.version_info < (3, 10))")
  for (found in Sys.which(if (is.null(python)) c("python3", "python") else path.expand(python))) {
    if (nzchar(found) && system2(found, c("-c", recent), stdout = FALSE, stderr = FALSE) == 0L) {
      return(found)
    }
  }
  abort("No Python 3.10 or later was found. Install one, and pass its path as python=.")
}

run_python <- function(python, module, ...) {
  if (system2(python, c("-m", module, shQuote(c(...)))) != 0L) {
    abort("'", paste(python, "-m", module, ...), "' failed. Its output is above.")
  }
}
