# Any figure as a ggplot object. It holds the figure's numbers, and not the fit.

as_ggplot <- function(figure) {
  table <- figure$table
  axes <- figure$axes
  rows <- figure$rows
  if (length(rows)) {
    rows <- make.unique(if (length(figure$beside)) paste0(rows, "\n", figure$beside) else rows)
    table[[axes[2L]]] <- factor(rep_len(rows, nrow(table)), rev(rows))
  }
  # So that users can facet by it, each layer has the column that names the table's series.
  key <- setdiff(intersect(c("group", "role", "stage", "outcome"), names(table)), axes)
  layers <- lapply(figure$layers, function(layer) {
    series <- c(layer$effect, layer$label)[1L]
    if (length(key) && is.null(layer[["panel"]]) && isTRUE(series %in% table[[key]])) {
      layer$panel <- stats::setNames(list(factor(series, unique(table[[key]]))), key)
    }
    layer
  })
  table[key] <- lapply(table[key], function(series) factor(series, unique(series)))
  # The blank layer gives the axes their type, and the mapping is for the layers that users add.
  ggplot2::ggplot(table, ggplot2::aes(.data[[!!axes[1L]]], .data[[!!axes[2L]]])) +
    ggplot2::geom_blank() + lapply(layers, gg_layer) + gg_legends(figure) +
    gg_x_axis(figure) + gg_words(figure)
}

# Short lines and a legend below, so that nothing is clipped in one column of a journal.
gg_words <- function(figure) {
  folded <- function(text, letters) {
    paste(strwrap(strsplit(text, "\n", fixed = TRUE)[[1L]], letters), collapse = "\n")
  }
  texts <- list(x = figure$x_label, y = figure$y_label, title = figure$title)
  words <- Map(folded, lapply(texts, toString), c(if (length(figure$rows)) 32L else 45L, 30L, 42L))
  words[lengths(texts) == 0L] <- list(NULL)
  list(do.call(ggplot2::labs, words), ggplot2::theme(
    plot.title = ggplot2::element_text(size = ggplot2::rel(1)), plot.title.position = "plot",
    axis.title = ggplot2::element_text(size = ggplot2::rel(0.85)),
    legend.position = "bottom", legend.direction = "vertical",
    legend.key.height = ggplot2::unit(0.7, "lines"), legend.margin = ggplot2::margin()
  ))
}

gg_x_axis <- function(figure) {
  names <- figure$x_names
  if (length(names)) {
    places <- seq_along(names) - 1L
    guide <- ggplot2::guide_axis(angle = if (sum(nchar(names)) > 30L) 90)
    list(
      ggplot2::scale_x_continuous(
        breaks = places, labels = names, minor_breaks = NULL, guide = guide
      ),
      ggplot2::expand_limits(x = room_for(names))
    )
  } else if (!figure$x_ticks) {
    ggplot2::scale_x_continuous(breaks = NULL, limits = 0:1)
  }
}

gg_layer <- function(layer) {
  look <- look_of(layer)
  x <- layer$x
  y <- c(layer$y)
  low <- layer$low
  high <- layer$high
  geom <- function(f, ..., with = list()) gg_geom(f, data.frame(...), layer, with)
  stroke <- list(linetype = look$line, linewidth = 0.5 * layer$width)
  marks <- list(shape = look$symbol, size = 2 * look$size)
  switch(kind_of(layer),
    line = geom(ggplot2::geom_line, x = c(x), y, curve = c(col(as.matrix(layer$y))), with = stroke),
    points = geom(ggplot2::geom_point, x = c(x), y, with = marks),
    band = geom(ggplot2::geom_ribbon, x, ymin = low, ymax = high),
    interval = geom(ggplot2::geom_pointrange, x, y, ymin = low, ymax = high),
    ranges = geom(ggplot2::geom_linerange, y, xmin = low, xmax = high, with = stroke),
    bars = geom(ggplot2::geom_rect, xmin = 0, xmax = x, ymin = y - 0.4, ymax = y + 0.4),
    columns = geom(ggplot2::geom_rect,
      xmin = x - layer$width / 2, xmax = x + layer$width / 2, ymin = low, ymax = high
    ),
    area = geom(ggplot2::geom_polygon, x, y),
    across = geom(ggplot2::geom_hline, yintercept = y, with = stroke),
    upright = geom(ggplot2::geom_vline, xintercept = x, with = stroke),
    strip = geom(ggplot2::geom_rect, xmin = low, xmax = high, ymin = -Inf, ymax = Inf),
    contours = gg_contours(layer, stroke)
  )
}

# Each column of `data` is named after its aesthetic, but `curve` is the group. The legend tells
# bands apart by opacity, and all else by colour.
gg_geom <- function(geom, data, layer, settings) {
  paint <- if (look_of(layer)$filled) "fill" else "colour"
  band <- layer$kind == "band"
  keys <- list(if (band) layer$effect else layer$label, if (band) layer$label)
  keys <- Filter(Negate(is.null), stats::setNames(keys, c(paint, "alpha")))
  data[names(keys)] <- keys
  fixed <- stats::setNames(list(layer$colour, layer$opacity), c(paint, "alpha"))
  columns <- stats::setNames(lapply(names(data), as.name), sub("curve", "group", names(data)))
  mapping <- do.call(ggplot2::aes, columns)
  data[names(layer[["panel"]])] <- layer[["panel"]]
  if (!any(c("xintercept", "yintercept") %in% names(data))) {
    settings$inherit.aes <- FALSE
  }
  settings <- c(settings, fixed[!names(fixed) %in% names(keys)])
  do.call(geom, c(list(mapping, data, na.rm = TRUE), settings))
}

gg_contours <- function(layer, stroke) {
  lines <- grDevices::contourLines(layer$x, layer$y, t(layer$heights), levels = layer$breaks)
  if (length(lines) == 0L) {
    return(NULL)
  }
  paths <- Map(data.frame, lines, curve = seq_along(lines))
  middles <- do.call(rbind, lapply(paths, function(path) path[ceiling(nrow(path) / 2), ]))
  middles <- data.frame(middles[c("x", "y")], label = as.character(signif(middles$level, 6L)))
  list(
    gg_geom(ggplot2::geom_path, do.call(rbind, paths)[c("x", "y", "curve")], layer, stroke),
    if (is.null(layer$label)) gg_geom(ggplot2::geom_label, middles, layer, list(size = 3))
  )
}

gg_legends <- function(figure) {
  layers <- in_legend(figure$layers)
  layers <- layers[!duplicated(vapply(layers, `[[`, "", "label"))]
  band <- vapply(layers, `[[`, "", "kind") == "band"
  shaded <- vapply(figure$layers, function(one) one$kind == "band" && !is.null(one$effect), NA)
  list(
    if (any(!band)) gg_colours(layers[!band], figure$legend_title, any(shaded)),
    if (any(band)) {
      opacities <- by_label(layers[band], "opacity")
      guide <- ggplot2::guide_legend(order = 2L, override.aes = list(fill = arm_colours[1L]))
      ggplot2::scale_alpha_manual(NULL,
        values = opacities, breaks = names(opacities), guide = guide
      )
    }
  )
}

# `shaded` says whether bands take the colours of their lines.
gg_colours <- function(layers, title, shaded) {
  colours <- by_label(layers, "colour")
  looks <- looks_of(layers)
  scale <- function(f, guide) f(title, values = colours, breaks = names(colours), guide = guide)
  if (any(looks$filled)) {
    return(scale(ggplot2::scale_fill_manual, "legend"))
  }
  keys <- list(shape = looks$symbol, linetype = looks$line, alpha = by_label(layers, "opacity"))
  list(
    scale(ggplot2::scale_colour_manual, ggplot2::guide_legend(order = 1L, override.aes = keys)),
    if (shaded) scale(ggplot2::scale_fill_manual, "none")
  )
}

by_label <- function(layers, field) {
  stats::setNames(unlist(lapply(layers, `[[`, field)), vapply(layers, `[[`, "", "label"))
}
