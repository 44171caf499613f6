skip_without_python()
fit <- main_fit()
low <- effect_on(fit, function(q) q[[3]] / 100)

# The pages and the strings of a PDF of knitr's default size.
drawn <- function(code) {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(path, code, width = 7, height = 5, compress = FALSE, useKerning = FALSE)
  lines <- iconv(readLines(path, warn = FALSE), "latin1", "UTF-8")
  strings <- sub(".*Tm \\((.*)\\) Tj$", "\\1", grep("Tj$", lines, value = TRUE))
  list(pages = sum(grepl("/Type /Page ", lines)), text = gsub("\\", "", strings, fixed = TRUE))
}

test_that("an added effect is whole and named, on the same page and panel", {
  data <- transform(patients, score = score + 30 * arm * (age > 50))
  strong <- quick_fit(held = list(glucose = distributions_from_quantiles(
    outer(data$score, grid, "+"), data$id, grid
  )))
  found <- drawn({
    par(mfrow = 1:2)
    first <- plot(ate(strong, age <= 50))
    second <- plot(ate(strong, age > 50), add = TRUE, label = "Older")
    expect_true(par("usr")[3] < min(first$band.low) && par("usr")[4] > max(second$band.high))
    expect_identical(par("mfg")[1:2], c(1L, 1L))
    plot(low)
    plot(effect_on(fit, "mean"), add = TRUE)
    expect_gt(par("usr")[4], mean_effect(fit)$conf.high)
  })
  expect_identical(found$pages, 1L)
  expect_true(all(c("ATE in age <= 50", "Older", "Effects (arm: 1 vs 0)") %in% found$text))
})

test_that("a plot that cannot be widened says what it cuts off", {
  drawn({
    plot(0:1, 0:1)
    expect_caution(plot(fit, add = TRUE), "beyond the plot")
  })
})

test_that("every row of a long balance table is labelled", {
  wide <- quick_fit(score ~ age + site, transform(patients, site = paste(id %% 38, "a")), NULL) |>
    suppressWarnings()
  labels <- with(balance(wide), ifelse(is.na(category), covariate, paste(covariate, "=", category)))
  expect_gte(length(labels), 39)
  expect_true(all(labels %in% drawn(plot_balance(wide))$text))
})

test_that("autoplot() draws the same numbers", {
  autoplot <- ggplot2::autoplot
  layer <- ggplot2::layer_data
  table <- tidy(fit, conf.level = 0.9)
  plot <- autoplot(fit, level = 0.9)
  expect_equal(layer(plot, 5)$ymax, table$band.high)
  expect_equal(layer(plot, 4)$ymin, table$conf.low)
  expect_equal(layer(plot, 3)$y, table$estimate)
  expect_equal(layer(autoplot(low), 3)$ymin, tidy(low)$conf.low)
  expect_equal(layer(autoplot(fit, "balance"), 5)$x, balance(fit)$smd_after)
  limit <- 50
  expect_equal(
    autoplot(fit, "barycenters", subset = age > limit)$data$y,
    with(barycenters(fit, age > 50), c(control, treated))
  )
  own <- unname(as.matrix(glucose_with()$glucose)["3", ])
  expect_equal(tail(autoplot(fit, "matches", id = 3)$data$y, 5), own)
  expect_equal(autoplot(fit, "metric")$data$weight, sort(unname(metric_weights(fit)), TRUE))
  expect_identical(sum(autoplot(fit, "overlap")$data$units), n)
  groups <- ate_by(fit, sex)
  expect_equal(layer(autoplot(groups), 4)$xmin, tidy(groups)$conf.low)
  bounds <- sensitivity(fit)
  expect_equal(layer(autoplot(bounds, kind = "curve"), 3)$ymin, bounds$bounds$lower)
  contours <- autoplot(bounds)
  zero <- Find(function(one) identical(one$data$colour[1], "Zero"), contours$layers)$data
  crossing <- zero$x[which.min(abs(zero$x - zero$y))]
  expect_equal(crossing, 100 * bounds$robustness_value, tolerance = 0.03)
  expect_refusal(autoplot(fit, subset = age > 50), "ate(fit, subset)")
})

test_that("every autoplot() prints without a warning", {
  withr::local_pdf(NULL)
  scalar <- quick_fit(score ~ sex, held = NULL)
  types <- c("effect", "balance", "barycenters", "metric", "overlap")
  for (x in list(fit, scalar)) {
    plots <- c(
      lapply(types, ggplot2::autoplot, object = x),
      lapply(c("contour", "interval", "curve"), ggplot2::autoplot, object = sensitivity(x)),
      list(
        ggplot2::autoplot(x, "matches", 3), ggplot2::autoplot(ate_by(x, sex), kind = "curves"),
        ggplot2::autoplot(projection(x, ~sex)), ggplot2::autoplot(glucose_with()$glucose, "density")
      )
    )
    for (plot in plots) expect_no_warning(print(plot))
  }
})

test_that("users can add to an autoplot(), which holds its numbers and not the fit", {
  withr::local_pdf(NULL)
  plot <- ggplot2::autoplot(fit, "balance")
  expect_identical(names(plot$data), c("smd", "covariate", "stage"))
  labelled <- plot + ggplot2::geom_text(ggplot2::aes(label = stage))
  expect_equal(as.vector(unclass(ggplot2::layer_data(labelled, 6)$y)), c(2, 1, 2, 1))
  expect_equal(ggplot2::autoplot(fit)$data[names(tidy(fit))], tidy(fit))
  for (type in c("effect", "balance", "metric", "overlap", "barycenters")) {
    bytes <- serialize(ggplot2::autoplot(fit, type), NULL)
    expect_length(grepRaw(fit$key, bytes, fixed = TRUE), 0)
  }
})

test_that("plot_matches() returns every match, though it draws the nearest 50", {
  tied <- quick_fit(glucose ~ old, transform(patients, old = id > 340)) |> suppressWarnings()
  found <- drawn(curves <- plot_matches(tied, 3)$curves)
  ids <- as.character(matched_group(tied, 3)$id)
  expect_equal(curves, unname(as.matrix(glucose_with()$glucose)[ids, ]))
  expect_true(any(startsWith(found$text, paste("Nearest 50 of", length(ids) - 1, "matches"))))
})

test_that("a facet of an autoplot() holds its own series alone", {
  groups <- ate_by(fit, sex)
  plot <- ggplot2::autoplot(groups, kind = "curves") + ggplot2::facet_wrap(~group)
  drawn <- ggplot2::ggplot_build(plot)
  expect_identical(as.character(drawn$layout$layout$group), c("F", "M"))
  panels <- lapply(drawn$data[-(1:2)], function(layer) as.integer(unique(layer$PANEL)))
  expect_identical(panels, as.list(rep(1:2, each = 3)))
  expect_equal(drawn$data[[6]]$y, unname(coef(groups$effects$M)))
  plot <- ggplot2::autoplot(fit, "barycenters") + ggplot2::facet_wrap(~role)
  expect_identical(as.integer(unique(ggplot2::layer_data(plot, 3)$PANEL)), 2L)
  plot <- ggplot2::autoplot(fit, "overlap") + ggplot2::facet_wrap(~group)
  expect_identical(as.integer(unique(ggplot2::layer_data(plot, 4)$PANEL)), 3L)
})
