# What the plots share.

arm_colours <- c("#0072B2", "#D55E00") # control, treated; distinct to colour-blind readers

# Control and treated, in words where their labels would say little.
arm_names <- function(fit) {
  if (all(fit$arms %in% c("0", "1", "False", "True"))) c("Control", "Treated") else fit$arms
}

# Okabe and Ito's colours, as far as they go.
layer_colours <- function(count) {
  colours <- c(arm_colours, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  c(colours, grDevices::hcl.colors(max(count - length(colours), 1L), "Dark 3"))[seq_len(count)]
}

# Start a plot. The user's `...`, such as main or ylim, overrule the defaults.
canvas <- function(defaults, ...) {
  settings <- utils::modifyList(c(list(x = NA, type = "n"), defaults), list(...))
  do.call(graphics::plot.default, settings, quote = TRUE)
}

faded <- function(colour, opacity) {
  grDevices::adjustcolor(colour, alpha.f = opacity)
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

# A plot with a labelled row for each label, from the top. Returns their heights.
row_canvas <- function(labels, defaults, ...) {
  rows <- rev(seq_along(labels))
  canvas(c(defaults, list(ylim = c(0.5, length(rows) + 0.5), ylab = "", yaxt = "n")), ...)
  label_rows(2L, rows, labels)
  rows
}

# Boxed and outside the plot, where its symbols cannot be taken for data.
legend_above <- function(labels, ...) {
  needed <- sum(graphics::strwidth(labels, "inches") + 0.5)
  graphics::legend("bottomright", labels, ...,
    horiz = TRUE, inset = c(0, 1.01), xpd = NA, text.width = NA, box.col = "grey70",
    cex = min(0.85, 0.85 * graphics::par("fin")[1L] / needed)
  )
}

# The title above such a legend, unless the user has given one.
title_above <- function(.text, ...) {
  if (!"main" %in% ...names()) {
    graphics::title(.text, line = 2.6)
  }
}
