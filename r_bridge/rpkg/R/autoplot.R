#' Plots for ggplot2
#'
#' With ggplot2 installed, `autoplot()` gives each plot of this package as a ggplot object, to which
#' you can add layers and themes. Its `$data` holds the numbers.
#'
#' @param object A fit, an effect, [distributions], or a result of [ate_by()], [projection()] or
#'   [sensitivity()].
#' @param type For a fit: the effect, or the counterpart of [plot_balance()] and its kin.
#' @param level The confidence level.
#' @param kind As for `plot()` on the same object.
#' @param ... For a fit, the arguments of the plot that `type` names, such as `id` or `subset`.
#' @return A ggplot object.
#' @examplesIf addmalts_available() && requireNamespace("ggplot2", quietly = TRUE)
#' study <- simulate_study("hetero", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' ggplot2::autoplot(fit) + ggplot2::theme_minimal()
#' ggplot2::autoplot(fit, "balance")
#' ggplot2::autoplot(ate_by(fit, x2 > 0), kind = "curves")
#' @name addmalts-autoplot
NULL

# Within aes() this name is ggplot2's pronoun for the data.
.data <- NULL

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts <- function(object, # nolint: object_name_linter.
                              type = c(
                                "effect", "balance", "barycenters", "matches", "metric", "overlap"
                              ), ...) {
  draw <- switch(match.arg(type),
    effect = autoplot.addmalts_effect, balance = gg_balance, barycenters = gg_barycenters,
    matches = gg_matches, metric = gg_metric, overlap = gg_overlap
  )
  draw(object, ...)
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_effect <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  table <- tidy.addmalts_effect(object, conf.level = level)
  table$group <- object$estimand
  title <- paste0(object$estimand, " (", object$contrast, ")")
  gg_effects(table, level, object$outcome, title) + ggplot2::guides(colour = "none", fill = "none")
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_subgroups <- function(object, # nolint: object_name_linter.
                                        level = 0.95, kind = c("forest", "curves"), ...) {
  check_no_dots(...)
  if (match.arg(kind) == "forest") {
    return(gg_forest(ask_comparison(object, "forest", alpha = alpha_of(level))))
  }
  table <- tidy.addmalts_comparison(object, conf.level = level, by_level = TRUE)
  gg_effects(table, level, object$effects[[1L]]$outcome, paste("By", object$by))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_projection <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  table <- tidy.addmalts_comparison(object, conf.level = level, by_level = TRUE)
  table$group <- table$term
  gg_effects(table, level, object[[1L]]$outcome, "Best linear projection") +
    ggplot2::facet_wrap("group", scales = "free") +
    ggplot2::guides(colour = "none", fill = "none")
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_sensitivity <- function(object, # nolint: object_name_linter.
                                          kind = c("contour", "interval", "curve"), ...) {
  check_no_dots(...)
  kind <- match.arg(kind)
  if (kind == "curve") {
    return(gg_bounds(object))
  }
  gg_contours(ask_comparison(object, "contours", of_interval = kind == "interval"))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_distributions <- function(object, # nolint. S3 sets this name.
                                            kind = c("quantile", "density"), ...) {
  check_no_dots(...)
  kind <- match.arg(kind)
  found <- unit_curves(object, kind)
  gg_curves(
    c(found$units, list(found$barycenter)), rep(found$labels, c(length(found$units), 1L)),
    c(faded(arm_colours[1L], found$opacity), arm_colours[2L]),
    curve_axes(kind, label_of(substitute(object), "Value")), NULL
  )
}
