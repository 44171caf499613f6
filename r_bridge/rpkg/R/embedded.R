# What the rpy2 bridge calls; see addmalts_r/_bridge.py.

attempt <- function(f, ...) {
  text_of <- function(condition) charToRaw(as_utf8(conditionMessage(condition)))
  cautions <- list()
  collect <- function(caution) {
    cautions <<- c(cautions, list(list(caution$code, text_of(caution))))
    invokeRestart("muffleWarning")
  }
  outcome <- tryCatch(list(FALSE, withCallingHandlers(f(...), addmalts_warning = collect)),
    error = function(error) list(TRUE, text_of(error))
  )
  c(outcome, list(cautions))
}

# What library() would do, for sources that were read without being installed.
attach_embedded <- function(package) {
  methods <- package$.declared$S3methods
  lapply(seq_len(nrow(methods)), function(i) {
    register_method(methods[i, 1L], methods[i, 2L], package, owner = methods[i, 4L])
  })
  if (!"addmalts_r" %in% search()) {
    visible <- mget(package$.declared$exports, package)
    do.call("attach", list(visible, name = "addmalts_r", warn.conflicts = FALSE))
  }
  NULL
}

# `owner` names the package of a generic that is only suggested, and is otherwise NA.
register_method <- function(generic, class, package, owner) {
  register <- function(...) {
    home <- if (is.na(owner)) package else asNamespace(owner)
    registerS3method(generic, class, package[[paste(generic, class, sep = ".")]], envir = home)
  }
  if (is.na(owner) || isNamespaceLoaded(owner)) {
    register()
  } else {
    setHook(packageEvent(owner, "onLoad"), register)
  }
}

export_object <- function(x) {
  x <- whole_fit(x)
  pack(if (inherits(x, "addmalts")) {
    x[c("key", "saved")]
  } else if (inherits(x, "addmalts_distributions")) {
    list(value = plain_distributions(x))
  } else if (is_joint(x)) {
    list(value = plain_joint(x))
  } else if (is.data.frame(x)) {
    Map(warn_of_codes, x, names(x))
    index <- if (has_row_names(x)) attr(x, "row.names")
    list(value = plain_table(x, index = index), left_out = I(names(x)[!crosses(x)]))
  } else {
    abort("Expected a data frame, distributions or a fit, not an R ", class(x)[1L], ".")
  })
}

export_data <- function(data, request) {
  check_frame(data, "data")
  request <- unpack(request)
  ids <- unit_ids(data, request$id, request$joined)
  read <- read_fit_labels(data, request$roles, request[["treated"]], request[["control"]])
  pack(list(
    table = plain_units(read$table, request$used, request$id, ids),
    arms = if (request$roles$treatment %in% names(read$labels)) read[c("treated", "control")]
  ))
}

import_fit <- function(bytes) {
  foreign_fit(unpack(bytes))
}

read_rds <- function(path) {
  tryCatch(suppressWarnings(readRDS(path)), error = function(error) {
    abort(
      quoted(path), " is not a whole .rds file (", conditionMessage(error), "). ",
      "Write it with saveRDS(), not save()."
    )
  })
}

write_rds <- function(x, path) {
  draft <- tempfile(".", dirname(path), ".partial")
  on.exit(unlink(draft))
  tryCatch(
    {
      file.create(draft)
      if (file.exists(path)) Sys.chmod(draft, file.mode(path), use_umask = FALSE)
      saveRDS(x, draft)
      file.rename(draft, path)
    },
    warning = function(w) abort(quoted(path), " cannot be written: ", conditionMessage(w))
  )
}
