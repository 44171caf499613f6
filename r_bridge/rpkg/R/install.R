#' Set up the Python side
#'
#' `install_addmalts()` installs the Python package addmalts and its dependencies in a virtual
#' environment. Run it once, and again whenever you update the R package, from the same source.
#' addmalts is on no package index, so it is never installed by name.
#'
#' @section Which Python is used:
#' An R session has one Python. The first of these that applies decides:
#'
#' 1. Python has already been started, perhaps by another package.
#' 2. You chose one, with `RETICULATE_PYTHON`, [reticulate::use_virtualenv()] or the like, and
#'    without `required = FALSE`.
#' 3. The environment `r-addmalts`, the active `VIRTUAL_ENV`, `.venv` or `venv` in the working
#'    directory, or `r-reticulate` has addmalts. One with the R package's version comes first.
#' 4. reticulate's own search.
#'
#' With reticulate 1.41 or later, the package declares through `py_require()` the source from which
#' you installed. To share a managed environment with other packages, set the environment variable
#' `RETICULATE_USE_MANAGED_VENV=yes`.
#'
#' @param source The folder of a checkout (the one with `pyproject.toml`), or a git URL. A URL
#'   may end in `@` and a tag, branch or commit.
#' @param envname The name or path of the virtual environment. It is created if need be.
#' @param python The Python, 3.10 or later, from which to create it. By default the `PATH` is
#'   searched, and then the usual places, such as pyenv's. An environment that this function made
#'   from another Python, or that no longer runs, is made anew.
#' @return `install_addmalts()` returns the path of the environment's Python, invisibly.
#'   `addmalts_available()` returns whether the Python side can be loaded, and loads it.
#' @examples
#' \dontrun{
#' install_addmalts("~/src/addmalts")
#' install_addmalts("<git URL>")
#' }
#' addmalts_available()
#' @export
install_addmalts <- function(source, envname = "r-addmalts", python = NULL) {
  requirement <- requirement_of(if (!missing(source)) source)
  if (!is_string(envname) || !nzchar(envname)) {
    abort("envname must be one name or path, such as \"r-addmalts\".")
  }
  folder <- env_folder(envname)
  target <- env_python(folder)
  found_later <- folder == env_folder(default_env)
  with_variables(c(LD_LIBRARY_PATH = shell_library_path()), {
    if (!reticulate::virtualenv_exists(folder)) {
      create_env(folder, base_python(python))
      install_into(folder, requirement)
    } else if (must_rebuild(folder, python)) {
      rebuild_env(folder, base_python(python), requirement)
    } else {
      install_into(folder, requirement)
    }
  })
  message(
    "addmalts is installed for ", target, ".",
    if (!found_later) " Set RETICULATE_PYTHON to that path.",
    if (reticulate::py_available()) " Restart R to use it."
  )
  invisible(target)
}

#' @rdname install_addmalts
#' @export
addmalts_available <- function() {
  tryCatch(is.function(route()), addmalts_error = function(error) FALSE)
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

# Whether an existing environment must be replaced. One that the user made never is.
must_rebuild <- function(folder, python) {
  wanted <- if (!is.null(python)) base_python(python)
  current <- python_facts(env_python(folder))
  fault <- if (isFALSE(current$has_pip)) "has no pip" else current$fault
  if (is.null(fault) && (is.null(wanted) || current$home == python_facts(wanted)$home)) {
    return(FALSE)
  }
  if (folder == env_folder(default_env) || file.exists(file.path(folder, made_here))) {
    return(TRUE)
  }
  remedy <- " Make that environment again, or choose another envname."
  if (!is.null(fault)) {
    abort("The Python of ", quoted(folder), " ", fault, ".", remedy)
  }
  caution(
    "python_not_used",
    "python= is not used: ", quoted(folder), " exists, and was made from the Python in ",
    current$home, ".", remedy
  )
  FALSE
}

# The old environment is put back if the new one fails.
rebuild_env <- function(folder, python, requirement) {
  message("Making ", folder, " anew from ", python, ". Install again any packages that you added.")
  folder <- normalizePath(folder, "/") # a link stays a link
  aside <- tempfile(paste0(basename(folder), "-old-"), dirname(folder))
  if (!file.rename(folder, aside)) {
    abort(quoted(folder), " cannot be replaced. Close the sessions that use it, and try again.")
  }
  on.exit({
    unlink(folder, recursive = TRUE, expand = FALSE)
    file.rename(aside, folder)
  })
  create_env(folder, python)
  install_into(folder, requirement)
  on.exit()
  # What the new environment lacks may be the user's own.
  entries <- lapply(c(aside, folder), list.files, all.files = TRUE, no.. = TRUE)
  own <- setdiff(entries[[1L]], entries[[2L]])
  if (all(file.rename(file.path(aside, own), file.path(folder, own)))) {
    unlink(aside, recursive = TRUE, expand = FALSE)
  }
}

create_env <- function(folder, python) {
  held <- list.files(folder, all.files = TRUE, no.. = TRUE)
  if ("conda-meta" %in% held) {
    abort(quoted(folder), " belongs to conda. Use its pip, or choose another envname.")
  }
  force(python) # an unfit Python is refused here, before any installer starts
  if (has_current_installer()) {
    by_reticulate(reticulate::virtualenv_create(folder, python, packages = FALSE))
  } else {
    run_python(python, "venv", folder)
  }
  if (length(held) == 0L) {
    file.create(file.path(folder, made_here))
  }
}

install_into <- function(folder, requirement) {
  pip_install(folder, requirement)
  if (startsWith(requirement, "git+")) {
    # pip keeps an installed copy whose version number is the same, though its commit is not.
    pip_install(folder, requirement, c("--force-reinstall", "--no-deps"))
  }
  writeLines(as_url(requirement), file.path(folder, source_record))
}

pip_install <- function(folder, requirement, options = character()) {
  if (has_current_installer()) {
    # As a URL, because reticulate removes the quotation marks from a path.
    url <- as_url(requirement)
    by_reticulate(reticulate::virtualenv_install(folder, url, pip_options = options))
  } else {
    run_python(env_python(folder), "pip", "install", options, requirement)
  }
}

# An older one upgrades packages unasked, and starts a pyenv Python with the wrong libraries.
has_current_installer <- function() {
  !is.null(if_exported("virtualenv_starter"))
}

by_reticulate <- function(code) {
  tryCatch(code, error = function(error) {
    abort("The installation failed. Its output is above. ", conditionMessage(error))
  })
}

run_python <- function(python, module, ...) {
  if (system2(python, c("-m", module, shQuote(c(...)))) != 0L) {
    command <- paste(c(python, "-m", module, ...), collapse = " ")
    abort(quoted(command), " failed. Its output is above.")
  }
}

as_url <- function(requirement) {
  if (startsWith(requirement, "git+")) {
    return(requirement)
  }
  parts <- strsplit(sub("^/", "", requirement), "[/\\\\]")[[1L]]
  escaped <- vapply(enc2utf8(parts), utils::URLencode, "", reserved = TRUE, repeated = TRUE)
  paste0("file:///", gsub("%3A", ":", paste(escaped, collapse = "/"), fixed = TRUE))
}
