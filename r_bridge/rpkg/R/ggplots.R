# The ggplot2 counterparts of the base plots, from the same numbers.

in_order <- function(labels) {
  factor(labels, unique(labels))
}

# For the rows of a plot, the first at the top.
from_top <- function(labels) {
  labels <- make.unique(labels)
  factor(labels, rev(labels))
}

gg_zero <- function() {
  ggplot2::geom_hline(yintercept = 0, colour = "grey40")
}

gg_effects <- function(table, level, outcome, title) {
  table$group <- in_order(table$group)
  colours <- layer_colours(nlevels(table$group))
  percent <- paste0(100 * level, "%")
  plot <- ggplot2::ggplot(table, ggplot2::aes(y = .data$estimate)) + gg_zero() +
    ggplot2::scale_colour_manual(NULL, values = colours, aesthetics = c("colour", "fill")) +
    ggplot2::labs(y = paste("Effect on", outcome), title = title)
  if (!anyDuplicated(table$group)) {
    return(plot + ggplot2::labs(x = NULL, caption = paste(percent, "intervals")) +
      ggplot2::geom_pointrange(ggplot2::aes(
        .data$group, ymin = .data$conf.low, ymax = .data$conf.high, colour = .data$group
      )))
  }
  ribbon <- function(low, high) {
    limits <- ggplot2::aes(ymin = .data[[low]], ymax = .data[[high]], fill = .data$group)
    ggplot2::geom_ribbon(limits, alpha = 0.15)
  }
  plot + ggplot2::aes(x = .data$level) +
    ribbon("band.low", "band.high") + ribbon("conf.low", "conf.high") +
    ggplot2::geom_line(ggplot2::aes(colour = .data$group), linewidth = 0.8) +
    ggplot2::labs(
      x = "Quantile level", caption = paste(percent, "intervals and, lighter, simultaneous band")
    )
}

# `roles` gives each curve's entry in the legend, and `colours` has one for each entry.
gg_curves <- function(curves, roles, colours, axes, title) {
  tables <- Map(data.frame, curves, curve = seq_along(curves), role = roles)
  table <- do.call(rbind, unname(tables))
  table$role <- in_order(table$role)
  marks <- if (nrow(table) > length(curves)) ggplot2::geom_line() else ggplot2::geom_point()
  ggplot2::ggplot(table, ggplot2::aes(.data$x, .data$y, group = .data$curve, colour = .data$role)) +
    marks + ggplot2::scale_colour_manual(NULL, values = colours) +
    ggplot2::labs(x = axes$x, y = axes$y, title = title)
}

gg_barycenters <- function(fit, kind = c("quantile", "density"), subset = NULL) {
  kind <- match.arg(kind)
  group <- subgroup_in(environment())
  found <- arm_curves(fit, kind, group)
  gg_curves(found$curves, arm_names(fit), arm_colours, curve_axes(kind, fit$outcome), found$title)
}

gg_matches <- function(fit, id, variable = NULL) {
  found <- match_curves(fit, id, variable)
  quantiles <- rbind(found$shown, found$barycenter, found$curves[1L, ])
  curves <- lapply(asplit(quantiles, 1L), function(q) curve_of(c(q), found$levels, "quantile"))
  drawn <- c(2L, 3L, 1L) # the unit last, on top
  roles <- rep(found$labels[drawn], c(nrow(found$shown), 1L, 1L))
  axes <- curve_axes("quantile", found$variable)
  gg_curves(curves, roles, found$colours[drawn], axes, found$title)
}

gg_balance <- function(fit) {
  table <- balance(fit)
  stages <- c("Before matching", "After matching")
  long <- data.frame(
    covariate = from_top(balance_labels(table)), smd = c(table$smd_before, table$smd_after),
    stage = in_order(rep(stages, each = nrow(table)))
  )
  ggplot2::ggplot(long, ggplot2::aes(.data$smd, .data$covariate)) +
    ggplot2::geom_vline(xintercept = c(-0.1, 0, 0.1), colour = "grey50", linetype = c(3, 1, 3)) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$stage, shape = .data$stage), na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = c("grey30", arm_colours[1L])) +
    ggplot2::scale_shape_manual(NULL, values = c(1, 19)) +
    ggplot2::labs(x = balance_axis, y = NULL, title = "Balance")
}

gg_metric <- function(fit, modifiers = FALSE) {
  found <- metric_bars(fit, modifiers)
  table <- data.frame(covariate = from_top(names(found$values)), weight = unname(found$values))
  splits <- if (!is.null(found$splits)) {
    ggplot2::geom_point(data = data.frame(covariate = table$covariate, weight = c(found$splits)))
  }
  ggplot2::ggplot(table, ggplot2::aes(.data$weight, .data$covariate)) +
    ggplot2::geom_col(fill = faded(arm_colours[1L], 0.7)) + splits +
    ggplot2::labs(
      x = metric_axis, y = NULL, title = found$title,
      caption = if (!is.null(splits)) "Each dot is one split"
    )
}

gg_overlap <- function(fit, rule = "support") {
  found <- overlap_histogram(fit, rule)
  widths <- diff(found$edges)
  table <- data.frame(
    diameter = found$edges[-1L] - widths / 2, units = as.vector(found$counts),
    group = in_order(rep(make.unique(found$labels), each = length(widths)))
  )
  ggplot2::ggplot(table, ggplot2::aes(.data$diameter, .data$units, fill = .data$group)) +
    ggplot2::geom_col(width = 0.999 * widths[1L], position = ggplot2::position_stack(1, TRUE)) +
    ggplot2::scale_fill_manual(NULL, values = found$colours) +
    ggplot2::labs(x = found$axis, y = "Units", title = found$title)
}

gg_forest <- function(found) {
  table <- data.frame(
    group = from_top(paste0(found$names, "\n", found$texts)), estimate = found$estimates,
    conf.low = found$low, conf.high = found$high
  )
  overall <- seq_len(nrow(table)) == nrow(table)
  ggplot2::ggplot(table, ggplot2::aes(.data$estimate, .data$group)) +
    ggplot2::geom_vline(xintercept = c(0, table$estimate[overall]), linetype = c(1, 3)) +
    ggplot2::geom_pointrange(ggplot2::aes(xmin = .data$conf.low, xmax = .data$conf.high),
      colour = ifelse(overall, "grey20", arm_colours[1L]), shape = ifelse(overall, 18, 15)
    ) +
    ggplot2::labs(x = found$axis, y = NULL, title = found$title)
}

gg_bounds <- function(x) {
  table <- cbind(x$bounds, estimate = x$estimate)
  curve <- nrow(table) > 1L
  if (!curve) {
    table <- data.frame(table[-1L], level = c(0.45, 0.55))
  }
  ribbon <- function(low, high) {
    limits <- ggplot2::aes(ymin = .data[[low]], ymax = .data[[high]])
    ggplot2::geom_ribbon(limits, fill = arm_colours[1L], alpha = 0.15)
  }
  ggplot2::ggplot(table, ggplot2::aes(.data$level, .data$estimate)) + gg_zero() +
    ribbon("conf.low", "conf.high") + ribbon("lower", "upper") +
    ggplot2::geom_line(colour = arm_colours[1L], linewidth = 0.8) +
    (if (!curve) ggplot2::scale_x_continuous(breaks = NULL, limits = 0:1)) +
    ggplot2::labs(
      x = if (curve) "Quantile level", y = paste("Effect on", x$outcome),
      title = "With a hidden confounder", caption = "Bounds and, lighter, their confidence limits"
    )
}

gg_contours <- function(found) {
  grid <- 100 * expand.grid(outcome = found$outcome_shares, treatment = found$treatment_shares)
  grid$bound <- c(found$heights)
  marks <- data.frame(
    treatment = 100 * found$marks[, 1L], outcome = 100 * found$marks[, 2L],
    label = in_order(found$labels)
  )
  breaks <- Filter(function(h) h > min(grid$bound) && h < max(grid$bound), pretty(found$span, 8L))
  height <- ggplot2::aes(z = .data$bound, colour = ggplot2::after_stat(.data$level))
  zero <- min(grid$bound) < 0 && max(grid$bound) > 0
  ggplot2::ggplot(grid, ggplot2::aes(.data$treatment, .data$outcome)) +
    (if (length(breaks)) ggplot2::geom_contour(height, breaks = breaks)) +
    (if (zero) ggplot2::geom_contour(height, breaks = 0, colour = arm_colours[2L], linewidth = 1)) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$label), marks, size = 2.5) +
    ggplot2::labs(
      x = share_axes[["x"]], y = share_axes[["y"]], title = found$title, colour = "Bound",
      shape = NULL, caption = if (zero) "On the thick line the bound is zero"
    )
}
