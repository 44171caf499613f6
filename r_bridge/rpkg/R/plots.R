most_curves <- 50L
balance_axis <- "Standardised mean difference (treated - control)"
metric_axis <- "Weight (standardised scale)"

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
  labels <- balance_labels(table)
  old <- widen_margin(labels)
  on.exit(graphics::par(old))
  rows <- row_canvas(labels, list(
    xlim = range(-0.15, 0.15, table$smd_before, table$smd_after, finite = TRUE),
    xlab = balance_axis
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

balance_labels <- function(table) {
  paste0(table$covariate, ifelse(is.na(table$category), "", paste(" =", table$category)))
}

#' @rdname plot_balance
#' @export
plot_barycenters <- function(fit, kind = c("quantile", "density"), subset = NULL, ...) {
  kind <- match.arg(kind)
  group <- subgroup_in(environment())
  found <- arm_curves(fit, kind, group)
  curves <- found$curves
  curve_canvas(curves, kind, fit$outcome, found$title, ...)
  Map(graphics::lines, curves, col = arm_colours, type = line_type(fit$levels), lwd = 2)
  graphics::legend("topleft", arm_names(fit), col = arm_colours, lwd = 2, bty = "n")
  invisible(curves)
}

arm_curves <- function(fit, kind, group) {
  table <- ask_fit(fit, "barycenters", members = group$members)
  list(
    curves = lapply(table[c("control", "treated")], curve_of, table$level, kind),
    title = paste(c("Barycenters for the", fit$estimand, sprintf("in %s", group$group)),
      collapse = " "
    )
  )
}

curve_of <- function(quantiles, levels, kind) {
  if (kind == "density" && length(levels) < 3L) {
    abort("A density needs at least three levels. Use kind = \"quantile\".")
  }
  if (kind == "density") density_of(quantiles, levels) else list(x = levels, y = unname(quantiles))
}

curve_axes <- function(kind, name) {
  if (kind == "density") list(x = name, y = "Density") else list(x = "Quantile level", y = name)
}

curve_canvas <- function(.curves, .kind, .name, .title, ...) {
  axes <- curve_axes(.kind, .name)
  canvas(list(
    xlim = range(lapply(.curves, `[[`, "x")),
    ylim = with_headroom(if (.kind == "density") 0, lapply(.curves, `[[`, "y")),
    xlab = axes$x, ylab = axes$y, main = .title
  ), ...)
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
  found <- match_curves(fit, id, variable)
  colours <- found$colours
  canvas(list(
    xlim = range(found$levels),
    ylim = with_headroom(found$curves[1L, ], found$barycenter, found$shown),
    xlab = "Quantile level", ylab = found$variable, main = found$title
  ), ...)
  type <- line_type(found$levels)
  graphics::matlines(found$levels, t(found$shown), type = type, col = colours[2L], lty = 1, pch = 1)
  graphics::lines(found$levels, found$barycenter, type = type, col = colours[3L], lwd = 2)
  graphics::lines(found$levels, found$curves[1L, ], type = type, col = colours[1L], lwd = 2)
  graphics::legend("topleft", found$labels, col = colours, lwd = c(2, 1, 2), bty = "n")
  invisible(found[c("levels", "curves", "barycenter")])
}

# `labels` and `colours` are those of the unit, of its matches and of their barycenter.
match_curves <- function(fit, id, variable) {
  check_fit(fit)
  variable <- if (is.null(variable)) fit$outcome else variable
  found <- ask_fit(fit, "matched_curves", unit = unit_of(fit, id), variable = variable)
  arms <- if (found$treated) 2:1 else 1:2
  others <- nrow(found$curves) - 1L
  matches <- if (others > most_curves) paste("Nearest", most_curves, "of") else "Its"
  c(found, list(
    shown = found$curves[1L + seq_len(min(others, most_curves)), , drop = FALSE],
    variable = variable, title = paste("Matched group of unit", id_text(id)),
    colours = c(arm_colours[arms[1L]], faded(arm_colours[arms[2L]], 0.3), arm_colours[arms[2L]]),
    labels = c(
      paste0("Unit ", id_text(id), " (", arm_names(fit)[arms[1L]], ")"),
      paste0(matches, " ", others, " matches (", arm_names(fit)[arms[2L]], ")"),
      "Their barycenter"
    )
  ))
}

#' @rdname plot_balance
#' @export
plot_metric <- function(fit, modifiers = FALSE, ...) {
  found <- metric_bars(fit, modifiers)
  values <- found$values
  splits <- found$splits
  old <- widen_margin(names(values))
  on.exit(graphics::par(old))
  rows <- row_canvas(names(values), list(
    xlim = range(0, 0.1, values, splits), xlab = metric_axis, main = found$title
  ), ...)
  graphics::rect(0, rows - 0.4, values, rows + 0.4, col = faded(arm_colours[1L], 0.7), border = NA)
  if (!is.null(splits)) {
    graphics::points(c(splits), rep(rows, ncol(splits)), pch = 20, cex = 0.6, col = "grey20")
    graphics::legend("bottomright", "One split", pch = 20, col = "grey20", bty = "n")
  }
  invisible(values)
}

# `splits` has a column for each split, and is NULL unless they differ.
metric_bars <- function(fit, modifiers) {
  check_flag(modifiers, "modifiers")
  found <- ask_fit(fit, "metric", modifiers = modifiers)
  first <- order(-found$weights)
  values <- stats::setNames(found$weights, found$names)[first]
  splits <- if (!modifiers) t(found$splits[, first, drop = FALSE])
  title <- if (any(values > 0)) "Effect modifiers" else "Effect modifiers: none found"
  list(
    values = values, splits = if (any(abs(splits - values) > 1e-12)) splits,
    title = if (modifiers) title else "Metric"
  )
}

#' @rdname plot_balance
#' @export
plot_overlap <- function(fit, rule = "support", ...) {
  found <- overlap_histogram(fit, rule)
  counts <- found$counts
  edges <- found$edges
  canvas(list(
    xlim = range(edges), ylim = with_headroom(0, rowSums(counts)), ylab = "Units",
    xlab = found$axis, main = found$title
  ), ...)
  for (j in 3:1) {
    heights <- rowSums(counts[, seq_len(j), drop = FALSE])
    graphics::rect(edges[-length(edges)], 0, edges[-1L], heights,
      col = found$colours[j], border = NA
    )
  }
  graphics::legend("topright", found$labels, fill = found$colours, border = NA, bty = "n")
  invisible(counts)
}

overlap_histogram <- function(fit, rule) {
  found <- ask_fit(fit, "overlap", rule = rule)
  flags <- found$table
  edges <- pretty(c(0, flags$diameter), 40L)
  if (length(edges) < 2L) {
    edges <- c(0, 1)
  }
  group <- factor(ifelse(flags$flagged, 3L, 1L + found$treated), 1:3)
  counts <- table(cut(flags$diameter, edges, include.lowest = TRUE), group)
  colnames(counts) <- c(fit$arms, "Flagged")
  list(
    edges = edges, counts = counts, colours = c(arm_colours, "grey15"),
    labels = c(arm_names(fit), "Flagged"),
    axis = paste0("Diameter (mean ", if (rule == "paper") "squared ", "distance to matches)"),
    title = paste("Overlap:", sum(flags$flagged), "of", nrow(flags), "units flagged")
  )
}
