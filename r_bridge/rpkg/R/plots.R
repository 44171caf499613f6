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
#' @param kind `"quantile"` or `"density"` for barycenters, and `"diameter"` or `"propensity"` for
#'   overlap.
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
plot_balance <- function(fit, ..., subset = NULL) {
  group <- subgroup_in(environment())
  draw(as_figure(ask_fit(fit, "plot_balance", subset = group)), ...)
  invisible(suppressWarnings(ask_fit(fit, "balance", subset = group))$table)
}

balance_figure <- function(fit, subset = NULL) {
  as_figure(ask_fit(fit, "plot_balance", subset = subgroup_in(environment())))
}

#' @rdname plot_balance
#' @export
plot_barycenters <- function(fit, kind = c("quantile", "density"), subset = NULL, ...) {
  group <- subgroup_in(environment())
  figure <- ask_fit(fit, "plot_barycenters", kind = match.arg(kind), subset = group)
  curves <- lapply(draw(as_figure(figure), ...)$layers, `[`, c("x", "y"))
  invisible(stats::setNames(curves, c("control", "treated")))
}

barycenters_figure <- function(fit, kind = c("quantile", "density"), subset = NULL) {
  group <- subgroup_in(environment())
  as_figure(ask_fit(fit, "plot_barycenters", kind = match.arg(kind), subset = group))
}

#' @rdname plot_balance
#' @export
plot_matches <- function(fit, id, variable = NULL, ...) {
  figure <- draw(matches_figure(fit, id, variable), ...)
  levels <- figure$layers[[1L]]$x
  curves <- matrix(figure$table$y, ncol = length(levels), byrow = TRUE)
  unit <- nrow(curves) # the matches come first, then their barycenter, and the unit last
  invisible(list(
    levels = levels, curves = curves[c(unit, seq_len(unit - 2L)), , drop = FALSE],
    barycenter = curves[unit - 1L, ]
  ))
}

matches_figure <- function(fit, id, variable = NULL) {
  as_figure(ask_fit(fit, "plot_matches", id = unit_of(fit, id), variable = variable))
}

#' @rdname plot_balance
#' @export
plot_metric <- function(fit, modifiers = FALSE, ...) {
  table <- draw(metric_figure(fit, modifiers), ...)$table
  invisible(stats::setNames(table$weight, table$covariate))
}

metric_figure <- function(fit, modifiers = FALSE) {
  check_flag(modifiers, "modifiers")
  as_figure(ask_fit(fit, "plot_metric", modifiers = modifiers))
}

#' @rdname plot_balance
#' @export
plot_overlap <- function(fit, rule = "support", ..., kind = c("diameter", "propensity")) {
  figure <- draw(overlap_figure(fit, rule, match.arg(kind)), ...)
  bins <- figure$layers[[1L]]
  edges <- c(bins$x - bins$width / 2, max(bins$x) + bins$width / 2)
  labels <- list(levels(cut(bins$x, edges, include.lowest = TRUE)), group = c(fit$arms, "Flagged"))
  invisible(as.table(matrix(figure$table$units, ncol = 3L, dimnames = labels)))
}

overlap_figure <- function(fit, rule = "support", kind = "diameter") {
  as_figure(ask_fit(fit, "plot_overlap", rule = rule, kind = kind))
}
