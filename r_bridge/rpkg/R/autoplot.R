#' Plots for ggplot2
#'
#' With ggplot2 installed, `autoplot()` gives each plot of this package as a ggplot object, to which
#' you can add layers and themes. Its `$data` holds the numbers.
#'
#' @param object A fit, an effect, [distributions], or a result of [ate_by()], [projection()],
#'   [sensitivity()], [attrition()], [explain()], [rule()] or [trial_power()].
#' @param type For a fit: the effect, or the counterpart of [plot_balance()] and its kin.
#' @param level The confidence level.
#' @param kind,levels As for `plot()` on the same object. A joint outcome also takes the `kind` of
#'   [plot_joint()], whose other arguments then go in `...`.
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
                                "effect", "balance", "barycenters", "matches", "metric", "overlap",
                                "unit_effects"
                              ), ...) {
  figure_of <- switch(match.arg(type),
    effect = effect_figure, balance = balance_figure, barycenters = barycenters_figure,
    matches = matches_figure, metric = metric_figure, overlap = overlap_figure,
    unit_effects = units_figure
  )
  as_ggplot(figure_of(object, ...))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_effect <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  as_ggplot(effect_figure(object, level, ...))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_subgroups <- function(object, # nolint: object_name_linter.
                                        level = 0.95, kind = c("forest", "curves", "panels"), ...) {
  check_no_dots(...)
  kind <- match.arg(kind)
  drawn <- as_ggplot(subgroups_figure(object, level, sub("panels", "curves", kind)))
  apart <- list(ggplot2::facet_wrap("group"), ggplot2::guides(colour = "none", fill = "none"))
  drawn + if (kind == "panels") apart
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_projection <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  terms <- factor(names(object), unique(names(object)))
  figures <- lapply(unname(object), effect_figure, level)
  figure <- figures[[1L]]
  figure$layers <- do.call(c, Map(in_panel, figures, terms))
  figure$title <- "Best linear projection"
  figure$table <- tidy.addmalts_comparison(object, conf.level = level, by_level = TRUE)
  figure$table$group <- figure$table$term <- factor(figure$table$term, levels(terms))
  as_ggplot(figure) + ggplot2::facet_wrap("term", scales = "free") +
    ggplot2::guides(colour = "none", fill = "none")
}

in_panel <- function(figure, term) {
  lapply(figure$layers, c, list(panel = list(term = term, group = term)))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_sensitivity <- function(object, # nolint: object_name_linter.
                                          kind = c("contour", "interval", "curve"), ...) {
  check_no_dots(...)
  as_ggplot(as_figure(ask_comparison(object, "plot", kind = match.arg(kind))))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_outcomes <- function(object, # nolint: object_name_linter.
                                       level = 0.95, kind = NULL, levels = c(0.1, 0.9), ...) {
  if (isTRUE(kind %in% c("arms", "difference"))) {
    return(as_ggplot(joint_figure(object, kind = kind, ...)))
  }
  check_no_dots(...)
  as_ggplot(outcomes_figure(object, level, kind, levels))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_attrition <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  as_ggplot(as_figure(ask_comparison(object, "plot")))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_distributions <- function(object, # nolint. S3 sets this name.
                                            kind = c("quantile", "density"), ...) {
  check_no_dots(...)
  as_ggplot(distributions_figure(object, match.arg(kind), label_of(substitute(object), "Value")))
}

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_rule <- autoplot.addmalts_attrition # nolint: object_name_linter.

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_explanation <- autoplot.addmalts_attrition # nolint: object_name_linter.

#' @rdname addmalts-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.addmalts_power <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  as_ggplot(power_figure(object))
}
