#' Plot an effect
#'
#' Draws the effect at each level, with its pointwise intervals and, lighter, its simultaneous
#' band. A scalar effect is a point with its interval.
#'
#' With `add = TRUE` a legend names the effects. If the new one does not fit, the panel is drawn
#' again on a wider axis, which covers whatever else you had drawn on it. Give the first plot a
#' `ylim` to prevent that.
#'
#' @param x A fit or an effect.
#' @param level The confidence level.
#' @param add Whether to draw on the current plot, to compare effects.
#' @param col The colour. By default each added effect gets another.
#' @param at Where to draw a scalar effect, from 0 to 1. By default added ones stand side by side.
#' @param ... Passed to [plot.default()], such as `main` or `ylim`.
#' @param label The effect's name in the legend; by default its estimand. `NA` leaves it out.
#' @return The table that was drawn, from [tidy()][effect-methods], invisibly.
#' @seealso [plot_balance()] for the other plots, and [autoplot][addmalts-autoplot] for ggplot2.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' plot(fit)
#' plot(ate(fit, x2 > 0), add = TRUE, label = "High x2")
#' @export
plot.addmalts_effect <- function(x, level = 0.95, add = FALSE, col = NULL, at = NULL, ...,
                                 label = NULL) {
  check_no_subset(...)
  check_flag(add, "add")
  panel <- if (add) current_panel() else list(settings = list(...))
  layer <- effect_layer(x, level, length(panel$layers) + 1L, col, at, label)
  if (is.null(panel)) {
    add_to_foreign_plot(layer)
    return(invisible(layer$table))
  }
  panel$layers <- c(panel$layers, list(layer))
  if (add) add_layer(panel) else draw_panel(panel, headroom = legend_share())
  session$panel <- c(panel[c("layers", "settings")], list(place = plot_place()))
  invisible(layer$table)
}

effect_figure <- function(x, level = 0.95, ...) {
  check_no_dots(...)
  figure <- as_figure(ask_effect(x, "plot", alpha = alpha_of(level)))
  figure$table <- cbind(term = names(x$coefficients), figure$table, group = x$estimand)
  figure
}

# All that is needed to draw the `number`-th effect of a panel.
effect_layer <- function(x, level, number, col = NULL, at = NULL, label = NULL) {
  side <- (-1)^number * (number %/% 2L)
  col <- if (is.null(col)) layer_colours(number)[number] else col[1L]
  at <- if (is.null(at)) 0.5 + 0.5 * side / (abs(side) + 2) else at
  figure <- effect_figure(x, level)
  marks <- lapply(Filter(function(mark) !is.null(mark$effect), figure$layers), function(mark) {
    utils::modifyList(mark, list(colour = col, x = if (mark$kind == "interval") at else mark$x))
  })
  list(
    table = figure$table[names(figure$table) != "group"], marks = marks, col = col, label = label,
    percent = paste0(100 * level, "%"), estimand = x$estimand, outcome = x$outcome,
    contrast = x$contrast
  )
}

# Base graphics keep no record of a plot, so it is known by its device, its panel and its axes.
plot_place <- function() {
  c(list(grDevices::dev.cur()), graphics::par("usr", "fig"))
}

current_panel <- function() {
  if (grDevices::dev.cur() == 1L) {
    abort("There is no plot to add to. Draw the first effect without add = TRUE.")
  }
  if (identical(session$panel$place, plot_place())) session$panel
}

layer_range <- function(layers) {
  range(lapply(layers, function(layer) layer$table[c("band.low", "band.high")]), finite = TRUE)
}

distinct_in <- function(layers, field) {
  unique(vapply(layers, `[[`, "", field))
}

panel_title <- function(layers) {
  estimand <- if (length(layers) == 1L) layers[[1L]]$estimand else "Effects"
  paste0(estimand, " (", paste(distinct_in(layers, "contrast"), collapse = "; "), ")")
}

draw_panel <- function(panel, headroom) {
  layers <- panel$layers
  curve <- nrow(layers[[1L]]$table) > 1L
  percent <- paste(distinct_in(layers, "percent"), collapse = " and ")
  defaults <- list(
    xlim = c(0, 1), ylim = with_headroom(0, layer_range(layers), share = headroom),
    xlab = if (curve) "Quantile level" else paste("Estimate and", percent, "interval"),
    ylab = paste("Effect on", toString(distinct_in(layers, "outcome"))),
    main = panel_title(layers), xaxt = if (curve) "s" else "n"
  )
  do.call(canvas, c(list(defaults), panel$settings), quote = TRUE)
  graphics::abline(h = 0, col = "grey40")
  lapply(layers, draw_effect)
  if (curve) {
    graphics::legend("topleft", paste(percent, c("intervals", "simultaneous band")),
      fill = c(faded(layers[[1L]]$col, 0.34), faded(layers[[1L]]$col, 0.12)),
      border = NA, bty = "n", cex = if (is_narrow()) 0.7 else 0.85
    )
  }
}

draw_effect <- function(layer) {
  lapply(layer$marks, draw_layer)
}

add_layer <- function(panel) {
  layers <- panel$layers
  axis <- graphics::par("usr")[3:4]
  legend <- min(0.5, sum(layer_legend(layers, plot = FALSE)$rect$h) / diff(axis))
  needed <- layer_range(layers)
  fits <- needed[1L] >= axis[1L] && needed[2L] <= axis[2L] - legend * diff(axis)
  if (fits || !is.null(panel$settings$ylim)) {
    draw_effect(layers[[length(layers)]])
    retitle(panel)
    if (length(layers) > 2L) {
      erase(layer_legend(layers[-length(layers)], plot = FALSE)$rect)
    }
  } else {
    cover(c(0, 1))
    graphics::par(new = TRUE)
    draw_panel(panel, headroom = max(0.2, legend / (1 - legend)))
  }
  layer_legend(layers)
}

# The first effect's estimand no longer describes the panel.
retitle <- function(panel) {
  if (!"main" %in% names(panel$settings)) {
    cover(c(graphics::par("plt")[4L] + 0.015, 1))
    title <- panel_title(panel$layers)
    graphics::title(title, cex.main = fitting(title, 1L, graphics::par("cex.main"), font = 2L))
  }
}

background <- function() {
  colour <- graphics::par("bg")
  if (grDevices::col2rgb(colour, alpha = TRUE)[4L] < 255L) "white" else colour
}

# Paint over a horizontal strip of the current figure, whose heights are given as shares.
cover <- function(heights) {
  x <- graphics::grconvertX(0:1, "nfc")
  y <- graphics::grconvertY(heights, "nfc")
  graphics::rect(x[1L], y[1L], x[2L], y[2L], col = background(), border = NA, xpd = TRUE)
}

erase <- function(box) {
  if (!is.null(box)) {
    corners <- list(box$left, box$top - box$h, box$left + box$w, box$top)
    do.call(graphics::rect, c(corners, col = background(), border = background(), lwd = 2))
  }
}

layer_legend <- function(layers, ...) {
  mixed <- length(distinct_in(layers, "outcome")) > 1L
  labels <- vapply(layers, function(layer) {
    default <- paste0(layer$estimand, if (mixed) paste(" on", layer$outcome))
    as.character(if (is.null(layer$label)) default else layer$label)[1L]
  }, "")
  named <- !is.na(labels)
  if (any(named)) {
    room <- 0.4 * graphics::par("pin")[1L] / max(graphics::strwidth(labels[named], "inches"))
    graphics::legend("topright", labels[named], ...,
      col = vapply(layers[named], function(layer) faded(layer$col[1L], 1), ""), lwd = 2,
      cex = max(0.55, min(0.85, room)), bg = background()
    )
  }
}

add_to_foreign_plot <- function(layer) {
  draw_effect(layer)
  needed <- layer_range(list(layer))
  axis <- range(graphics::par("usr")[3:4])
  if (!graphics::par("ylog") && (needed[1L] < axis[1L] || needed[2L] > axis[2L])) {
    caution(
      "beyond_plot",
      "The effect's band runs from ", signif(needed[1L], 3L), " to ", signif(needed[2L], 3L),
      ", beyond the plot. Draw that with a wider ylim."
    )
  }
}
