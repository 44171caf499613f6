# The frame of a plot in base graphics: its axes, margins and labelled rows.

# Start a plot. The user's `...`, such as main or ylim, overrule the defaults.
canvas <- function(defaults, ...) {
  settings <- utils::modifyList(c(list(x = NA, type = "n"), defaults), list(...))
  usual <- c(settings[["cex.main"]], graphics::par("cex.main"))[1L]
  sizes <- list(
    cex.main = fitting(settings[["main"]], 1L, usual, font = 2L),
    cex.lab = min(fitting(settings[["xlab"]], 1L), fitting(settings[["ylab"]], 2L)),
    cex.axis = graphics::par("cex.axis") * if (is_narrow()) 0.8 else 1
  )
  settings <- utils::modifyList(settings, sizes[!names(sizes) %in% ...names()])
  do.call(graphics::plot.default, settings, quote = TRUE)
}

# As in one column of a journal.
is_narrow <- function() {
  graphics::par("fin")[1L] < 4.5
}

# The size of type at which a text that is centred on the plot stays on the page. `along` is 1 for
# the width and 2 for the height.
fitting <- function(text, along, usual = graphics::par("cex.lab"), font = 1L) {
  margins <- graphics::par("mai")[if (along == 1L) c(2L, 4L) else c(1L, 3L)]
  room <- graphics::par("fin")[along] - abs(diff(margins))
  min(usual, 0.92 * room / max(graphics::strwidth(c(text, ""), "inches", font = font)))
}

# Of the range of the data, to leave free for a legend.
legend_share <- function(entries = 2L) {
  if (is_narrow()) 0.25 * entries else 0.2
}

# A range with room above it for a legend.
with_headroom <- function(..., share = 0.2) {
  limits <- range(..., finite = TRUE)
  limits + c(0, share * diff(limits))
}

# Room for labels on the left, and perhaps on the right. Returns the old settings.
widen_margin <- function(left, right = NULL) {
  margins <- graphics::par("mai")
  needed <- function(labels, most) {
    width <- max(graphics::strwidth(labels, "inches", cex = row_size(length(labels))))
    min(width + 0.4, most * graphics::par("fin")[1L])
  }
  margins[2L] <- needed(left, if (is.null(right)) 0.6 else 0.35)
  margins[4L] <- if (is.null(right)) margins[4L] else needed(right, 0.35)
  graphics::par(mai = margins)
}

# The size of type at which this many labels fit above one another.
row_size <- function(count) {
  min(1, graphics::par("pin")[2L] / (1.08 * (count + 1) * 0.8 * graphics::par("csi")))
}

# axis() would leave out the labels that it finds crowded, and run long ones off the page.
label_rows <- function(side, rows, labels, ...) {
  room <- (graphics::par("mai")[side] - 0.3) / max(graphics::strwidth(labels, "inches"))
  size <- min(row_size(length(rows)), room)
  graphics::axis(side, rows, labels, las = 1L, cex.axis = size, gap.axis = -1, ...)
}

# The names of x = 0, 1, ..., in type so small that none is left out.
label_columns <- function(labels) {
  step <- abs(diff(graphics::grconvertX(0:1, "user", "inches")))
  size <- min(1, 0.9 * step / max(graphics::strwidth(labels, "inches")))
  upright <- size < 0.5
  graphics::axis(1L, seq_along(labels) - 1L, labels,
    cex.axis = if (upright) 0.5 else size, las = 1L + upright, gap.axis = -1
  )
}
