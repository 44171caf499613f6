# A plot as data: the `Figure` of addmalts/_results/figure.py, which explains its fields. draw()
# draws any such figure in base graphics, and as_ggplot() does so for ggplot2.

arm_colours <- c("#0072B2", "#D55E00") # control, treated; distinct to colour-blind readers

# Okabe and Ito's colours, as far as they go.
layer_colours <- function(count) {
  colours <- c(arm_colours, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  c(colours, grDevices::hcl.colors(max(count - length(colours), 1L), "Dark 3"))[seq_len(count)]
}

faded <- function(colour, opacity) {
  grDevices::adjustcolor(colour, alpha.f = opacity)
}

# Settle what both renderers would otherwise have to. `axes` names the table's columns on x and y.
as_figure <- function(figure) {
  figure$table <- broom_names(figure$table)
  figure$axes <- names(figure$table)[1:2]
  figure$layers <- with_colours(figure$layers)
  if (figure$percent) {
    figure$table[1:2] <- 100 * figure$table[1:2]
    figure$layers <- lapply(figure$layers, moved, c("x", "y"), function(share) 100 * share)
    figure[c("x_label", "y_label")] <- paste(figure[c("x_label", "y_label")], "(%)")
  }
  if (length(figure$rows)) { # the first is at the top
    figure$layers <- lapply(figure$layers, moved, "y", function(row) length(figure$rows) - row)
  }
  figure
}

moved <- function(layer, fields, change) {
  fields <- fields[lengths(layer[fields]) > 0L]
  replace(layer, fields, lapply(layer[fields], change))
}

# An effect's layers have no colour of their own. Each gets that of its `effect`, and its name.
with_colours <- function(layers) {
  free <- vapply(layers, function(layer) is.null(layer$colour), NA)
  starts <- free & vapply(layers, `[[`, "", "kind") != "band"
  number <- cumsum(starts)
  for (j in which(free)) {
    layers[[j]]$colour <- layer_colours(max(number))[number[j]]
    layers[[j]]$effect <- layers[[which(starts)[number[j]]]]$label
    if (layers[[j]]$kind == "interval") {
      layers[[j]]$x <- number[j] / (max(number) + 1)
    }
  }
  layers
}

# For the one figure that R makes itself, of distributions.
line_layer <- function(x, y, colour, label, opacity = 1, width = 1.5) {
  list(
    kind = "line", x = x, y = y, colour = colour, label = label, opacity = opacity, width = width,
    dotted = FALSE, marker = "circle"
  )
}

# A line at one level is a point.
kind_of <- function(layer) {
  if (layer$kind == "line" && NROW(layer$x) == 1L) "points" else layer$kind
}

# How a layer looks, in the terms that base graphics and ggplot2 share.
look_of <- function(layer) {
  kind <- kind_of(layer)
  symbols <- c(circle = 19, ring = 1, dot = 20, square = 15, triangle = 17)
  has_line <- kind %in% c("line", "contours", "across", "upright", "ranges", "interval")
  list(
    colour = faded(layer$colour, layer$opacity),
    symbol = if (kind %in% c("points", "interval")) symbols[[layer$marker]] else NA_real_,
    size = if (is.null(layer[["sizes"]])) 1 else 0.6 + 0.8 * sqrt(layer$sizes),
    line = if (!has_line) "blank" else if (layer$dotted) "dotted" else "solid",
    filled = kind %in% c("band", "bars", "columns", "area", "strip")
  )
}

looks_of <- function(layers) {
  do.call(rbind, lapply(lapply(layers, look_of), as.data.frame))
}

in_legend <- function(layers) {
  Filter(function(layer) !is.null(layer$label), layers)
}

# The range of an axis whose places 0, 1, ... have these names; NULL if there are none.
room_for <- function(names) {
  if (length(names)) c(-0.25, length(names) - 0.75)
}
