# What the rpy2 bridge calls; see addmalts_r/_bridge.py.

attempt <- function(f, ...) {
  tryCatch(list(FALSE, f(...)), error = function(error) {
    list(TRUE, charToRaw(as_utf8(conditionMessage(error))))
  })
}

# What library() would do, for sources that were read without being installed.
attach_embedded <- function(package) {
  methods <- package$.declared$S3methods
  for (i in seq_len(nrow(methods))) {
    method <- package[[paste(methods[i, 1:2], collapse = ".")]]
    registerS3method(methods[i, 1L], methods[i, 2L], method, envir = package)
  }
  if (!"addmalts_r" %in% search()) {
    visible <- mget(package$.declared$exports, package)
    do.call("attach", list(visible, name = "addmalts_r", warn.conflicts = FALSE))
  }
  NULL
}

export_object <- function(x) {
  pack(if (inherits(x, "addmalts")) {
    x[c("key", "saved")]
  } else if (inherits(x, "addmalts_distributions")) {
    list(value = plain_distributions(x))
  } else if (is.data.frame(x)) {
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
  pack(plain_units(data, request$used, request$id, ids))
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
