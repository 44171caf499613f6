most_curves <- 50L

#' Plot an effect
#'
#' Draws the effect at each level, with its pointwise intervals and, lighter, its simultaneous
#' band. A scalar effect is a point with its interval.
#'
#' @param x A fit or an effect.
#' @param level The confidence level.
#' @param add Whether to draw on the current plot, to compare effects.
#' @param col The colour.
#' @param at Where to draw a scalar effect, from 0 to 1.
#' @param ... Passed to [plot.default()], such as `main` or `ylim`.
#' @return The table that was drawn, from [tidy()][effect-methods], invisibly.
#' @seealso [plot_balance()] for the other plots.
#' @examplesIf addmalts_available()
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' plot(fit)
#' plot(ate(fit, x2 > 0), add = TRUE, col = "darkorange")
#' @export
plot.addmalts_effect <- function(x, level = 0.95, add = FALSE, col = "#0072B2", at = 0.5, ...) {
  check_no_subset(...)
  table <- tidy.addmalts_effect(x, conf.level = level)
  curve <- nrow(table) > 1L
  percent <- paste0(100 * level, "%")
  if (!add) {
    canvas(list(
      xlim = c(0, 1), ylim = with_headroom(0, table$band.low, table$band.high),
      xlab = if (curve) "Quantile level" else paste("Estimate and", percent, "interval"),
      ylab = paste("Effect on", x$outcome), main = paste0(x$estimand, " (", x$contrast, ")"),
      xaxt = if (curve) "s" else "n"
    ), ...)
    graphics::abline(h = 0, col = "grey40")
  }
  if (!curve) {
    graphics::segments(at, table$conf.low, at, table$conf.high, col = col, lwd = 2)
    graphics::points(at, table$estimate, col = col, pch = 19)
    return(invisible(table))
  }
  around <- c(table$level, rev(table$level))
  shade <- faded(col, 0.15)
  graphics::polygon(around, c(table$band.low, rev(table$band.high)), col = shade, border = NA)
  graphics::polygon(around, c(table$conf.low, rev(table$conf.high)), col = shade, border = NA)
  graphics::lines(table$level, table$estimate, col = col, lwd = 2)
  if (!add) {
    graphics::legend("topleft", paste(percent, c("intervals", "simultaneous band")),
      fill = c(faded(col, 0.28), shade), border = NA, bty = "n"
    )
  }
  invisible(table)
}

#' Plots that audit a fit
#'
#' * `plot_balance()`: standardised mean differences before and after matching (a Love plot).
#' * `plot_barycenters()`: the average outcome distribution under treatment and under control.
#' * `plot_matches()`: one unit's quantile function against those of its matches.
#' * `plot_metric()`: each covariate's weight, with a dot for each split.
#' * `plot_overlap()`: the histogram of diameters, by arm and flag.
#'
#' @inheritParams ate
#' @inheritParams balance
#' @param kind `"quantile"` or `"density"`.
#' @param id One unit's id.
#' @param variable The name of the outcome, which is the default, or of a distributional covariate.
#' @param modifiers Whether to draw [effect_modifiers()] instead of the metric.
#' @param ... Passed to [plot.default()], such as `main` or `xlim`.
#' @return The numbers that were drawn, invisibly.
#' @examplesIf addmalts_available()
#' study <- simulate_study("variance", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' plot_balance(fit)
#' plot_barycenters(fit, kind = "density")
#' plot_matches(fit, 7)
#' plot_metric(fit)
#' plot_overlap(fit)
#' @export
plot_balance <- function(fit, ...) {
  table <- balance(fit)
  labels <- paste0(table$covariate, ifelse(is.na(table$category), "", paste(" =", table$category)))
  old <- widen_margin(labels)
  on.exit(graphics::par(old))
  rows <- row_canvas(labels, list(
    xlim = range(-0.15, 0.15, table$smd_before, table$smd_after, finite = TRUE),
    xlab = "Standardised mean difference (treated - control)"
  ), ...)
  graphics::abline(v = c(-0.1, 0, 0.1), col = "grey50", lty = c(3, 1, 3))
  graphics::points(table$smd_before, rows, col = "grey30")
  graphics::points(table$smd_after, rows, col = arm_colours[1L], pch = 19)
  legend_above(c("Before matching", "After matching"),
    col = c("grey30", arm_colours[1L]), pch = c(1, 19)
  )
  title_above("Balance", ...)
  invisible(table)
}

#' @rdname plot_balance
#' @export
plot_barycenters <- function(fit, kind = c("quantile", "density"), subset = NULL, ...) {
  density <- match.arg(kind) == "density"
  group <- subgroup_in(environment())
  table <- ask_fit(fit, "barycenters", members = group$members)
  if (density && nrow(table) < 3L) {
    abort("A density needs at least three levels. Use kind = \"quantile\".")
  }
  curves <- lapply(table[c("control", "treated")], function(q) {
    if (density) density_of(q, table$level) else list(x = table$level, y = q)
  })
  canvas(list(
    xlim = range(lapply(curves, `[[`, "x")),
    ylim = with_headroom(if (density) 0, lapply(curves, `[[`, "y")),
    xlab = if (density) fit$outcome else "Quantile level",
    ylab = if (density) "Density" else fit$outcome,
    main = paste(c("Barycenters for the", fit$estimand, sprintf("in %s", group$group)),
      collapse = " "
    )
  ), ...)
  Map(graphics::lines, curves, col = arm_colours, type = line_type(table$level), lwd = 2)
  graphics::legend("topleft", fit$arms, col = arm_colours, lwd = 2, bty = "n")
  invisible(curves)
}

line_type <- function(levels) {
  if (length(levels) > 1L) "l" else "p"
}

# The mass in each of 20 equal bins over its width, which keeps point masses finite.
density_of <- function(quantiles, levels) {
  limits <- range(quantiles) + if (stats::sd(quantiles) > 0) 0 else c(-0.5, 0.5)
  edges <- seq(limits[1L], limits[2L], length.out = 21L)
  below <- stats::approx(quantiles, levels, edges, rule = 2L, ties = "ordered")$y
  below[c(1L, 21L)] <- range(levels)
  list(x = edges[-1L] - diff(edges) / 2, y = diff(below) / diff(edges))
}

#' @rdname plot_balance
#' @export
plot_matches <- function(fit, id, variable = NULL, ...) {
  check_fit(fit)
  variable <- if (is.null(variable)) fit$outcome else variable
  found <- ask_fit(fit, "matched_curves", unit = unit_of(fit, id), variable = variable)
  arms <- if (found$treated) 2:1 else 1:2
  colours <- c(arm_colours[arms], faded(arm_colours[arms[2L]], 0.3))
  others <- nrow(found$curves) - 1L
  shown <- found$curves[1L + seq_len(min(others, most_curves)), , drop = FALSE]
  canvas(list(
    xlim = range(found$levels), ylim = with_headroom(found$curves[1L, ], found$barycenter, shown),
    xlab = "Quantile level", ylab = variable, main = paste("Matched group of unit", id_text(id))
  ), ...)
  type <- line_type(found$levels)
  graphics::matlines(found$levels, t(shown), type = type, col = colours[3L], lty = 1, pch = 1)
  graphics::lines(found$levels, found$barycenter, type = type, col = colours[2L], lwd = 2)
  graphics::lines(found$levels, found$curves[1L, ], type = type, col = colours[1L], lwd = 2)
  matches <- if (others > most_curves) paste("Nearest", most_curves, "of") else "Its"
  labels <- c(
    paste0("Unit ", id_text(id), " (", fit$arms[arms[1L]], ")"),
    paste0(matches, " ", others, " matches (", fit$arms[arms[2L]], ")"), "Their barycenter"
  )
  graphics::legend("topleft", labels, col = colours[c(1L, 3L, 2L)], lwd = c(2, 1, 2), bty = "n")
  invisible(found[c("levels", "curves", "barycenter")])
}

#' @rdname plot_balance
#' @export
plot_metric <- function(fit, modifiers = FALSE, ...) {
  check_flag(modifiers, "modifiers")
  found <- ask_fit(fit, "metric", modifiers = modifiers)
  first <- order(-found$weights)
  values <- stats::setNames(found$weights, found$names)[first]
  splits <- if (!modifiers) t(found$splits[, first, drop = FALSE])
  title <- if (any(values > 0)) "Effect modifiers" else "Effect modifiers: none found"
  old <- widen_margin(names(values))
  on.exit(graphics::par(old))
  rows <- row_canvas(names(values), list(
    xlim = range(0, 0.1, values, splits), xlab = "Weight (standardised scale)",
    main = if (modifiers) title else "Metric"
  ), ...)
  graphics::rect(0, rows - 0.4, values, rows + 0.4, col = faded(arm_colours[1L], 0.7), border = NA)
  if (any(abs(splits - values) > 1e-12)) {
    graphics::points(c(splits), rep(rows, ncol(splits)), pch = 20, cex = 0.6, col = "grey20")
    graphics::legend("bottomright", "One split", pch = 20, col = "grey20", bty = "n")
  }
  invisible(values)
}

#' @rdname plot_balance
#' @export
plot_overlap <- function(fit, rule = "support", ...) {
  found <- ask_fit(fit, "overlap", rule = rule)
  flags <- found$table
  edges <- pretty(c(0, flags$diameter), 40L)
  if (length(edges) < 2L) {
    edges <- c(0, 1)
  }
  group <- factor(ifelse(flags$flagged, 3L, 1L + found$treated), 1:3)
  counts <- table(cut(flags$diameter, edges, include.lowest = TRUE), group)
  colnames(counts) <- c(fit$arms, "Flagged")
  colours <- c(arm_colours, "grey15")
  canvas(list(
    xlim = range(edges), ylim = with_headroom(0, rowSums(counts)), ylab = "Units",
    xlab = paste0("Diameter (mean ", if (rule == "paper") "squared ", "distance to matches)"),
    main = paste("Overlap:", sum(flags$flagged), "of", nrow(flags), "units flagged")
  ), ...)
  for (j in 3:1) {
    heights <- rowSums(counts[, seq_len(j), drop = FALSE])
    graphics::rect(edges[-length(edges)], 0, edges[-1L], heights, col = colours[j], border = NA)
  }
  graphics::legend("topright", colnames(counts), fill = colours, border = NA, bty = "n")
  invisible(counts)
}
