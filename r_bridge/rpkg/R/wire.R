# Plain data as bytes: all that crosses to Python. The format is in addmalts_r/_wire.py.
# A vector of length one crosses as a scalar, unless it is wrapped in I().

protocol <- 6L
tags <- c("NULL", "logical", "integer", "double", "character", "raw", "list", "map", "record")

record <- function(.kind, ...) {
  structure(list(kind = .kind, fields = list(...)), class = "addmalts_record")
}

pack <- function(x) {
  con <- rawConnection(raw(), "wb")
  on.exit(close(con))
  write_node(x, con)
  rawConnectionValue(con)
}

unpack <- function(bytes, read = read_node) {
  con <- rawConnection(bytes, "rb")
  on.exit(close(con))
  read(con)
}

write_header <- function(tag, n, con) {
  writeBin(c(match(tag, tags) - 1L, n), con, endian = "little")
}

write_node <- function(x, con) {
  if (is.null(x)) {
    write_header("NULL", 0L, con)
  } else if (is.raw(x)) {
    write_header("raw", length(x), con)
    writeBin(as.vector(x), con)
  } else if (inherits(x, "addmalts_record")) {
    write_header("record", 0L, con)
    lapply(x, write_node, con)
  } else if (is.list(x)) {
    write_header(if (is.null(names(x))) "list" else "map", length(x), con)
    lapply(c(if (!is.null(names(x))) list(I(names(x))), unname(x)), write_node, con)
  } else {
    write_vector(x, con)
  }
}

write_vector <- function(x, con) {
  n <- if (length(x) == 1L && !inherits(x, "AsIs")) -1L else length(x)
  if (!typeof(x) %in% tags) {
    abort("An argument of type ", typeof(x), " cannot be used here. Pass numbers or text.")
  }
  x <- as.vector(x)
  if (!is.double(x) && anyNA(x)) {
    abort("An argument is NA. Give it a value, or leave it out.")
  }
  write_header(typeof(x), n, con)
  if (is.character(x)) {
    write_node(writeBin(as_utf8(x), raw(), useBytes = TRUE), con)
  } else {
    writeBin(x, con, endian = "little")
  }
}

# In the C locale R knows no encoding for other bytes than ASCII, so they are taken as UTF-8.
as_utf8 <- function(x) {
  if (l10n_info()[["UTF-8"]] || Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) {
    unmarked <- Encoding(x) %in% c("unknown", "bytes")
    x[unmarked] <- `Encoding<-`(x[unmarked], "UTF-8")
  }
  x <- enc2utf8(x)
  broken <- !validUTF8(x)
  x[broken] <- iconv(x[broken], "UTF-8", "UTF-8", sub = "byte")
  x
}

read_node <- function(con) {
  header <- readBin(con, "integer", 2L, endian = "little")
  tag <- tags[header[1L] + 1L]
  n <- abs(header[2L])
  switch(tag,
    "NULL" = NULL,
    character = `Encoding<-`(readBin(read_node(con), "character", n), "UTF-8"),
    list = read_nodes(con, n),
    map = {
      keys <- read_node(con)
      stats::setNames(read_nodes(con, n), keys)
    },
    record = do.call(build, read_nodes(con, 2L)),
    readBin(con, tag, n, endian = "little")
  )
}

read_nodes <- function(con, n) {
  lapply(seq_len(n), function(i) read_node(con))
}
