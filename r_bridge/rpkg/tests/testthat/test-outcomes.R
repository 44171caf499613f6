skip_without_python()

# Numbers at three visits, and a distribution at two.
visited <- withr::with_seed(3, transform(patients,
  before = age / 10 + noise + rnorm(n) / 2, later = score + arm + rnorm(n)
))
both <- list(glucose = glucose_with()$glucose, doubled = distributions_from_readings(
  transform(readings, gl = 2 * gl + sin(id)), "id", "gl",
  levels = grid
))
fit <- quick_fit(cbind(glucose, doubled) ~ age + sex, held = both)

test_that("several outcomes are a list of ordinary fits on one set of matches", {
  expect_named(fit, c("glucose", "doubled"))
  expect_s3_class(fit[["doubled"]], "addmalts")
  expect_identical(matched_pairs(fit$glucose), matched_pairs(fit$doubled))
  expect_identical(cate(fit$doubled)$id, patients$id)
  expect_equal(coef(fit), vapply(fit, function(one) mean_effect(one)$estimate, 0))
  expect_equal(tidy(fit)$estimate, unname(coef(fit)))
  expect_equal(tidy(fit, by_level = TRUE)$estimate, c(sapply(fit, coef)))
  expect_equal(nobs(fit), 120)
  expect_output(print(fit), "ATE on 2 outcomes (arm: 1 vs 0), 120 units", fixed = TRUE)
  expect_output(print(summary(fit)), "No effect on any outcome")
  expect_lt(test_no_effect(fit, age > 50)$p.value, 1e-6)
  expect_refusal(balance(fit), "Choose one, as in fit[['glucose']]")
  expect_refusal(weights(fit), "Choose one")
  expect_refusal(mean_effect(fit), "Choose one")
  expect_refusal(test_no_effect(fit$glucose, age > 50), "takes no subset")
})

test_that("a combination and a difference are those of the outcomes' values", {
  plain <- quick_fit(cbind(score, later) ~ 1, visited, NULL)
  by_hand <- t.test(later - score ~ I(1 - arm), visited)
  for (found in list(combine(plain, c(later = 1, score = -1)), plain$later - plain$score)) {
    expect_equal(unname(coef(found)), -unname(diff(by_hand$estimate)))
    expect_equal(mean_effect(found)$std.error, by_hand$stderr, tolerance = 0.02)
  }
  expect_equal(sqrt(sum(vcov(plain) * c(1, -1, -1, 1))), by_hand$stderr, tolerance = 0.02)
  old <- combine(plain, c(score = 0.5, later = 0.5), age > 50)
  expect_equal(coef(old), (coef(ate(plain$score, age > 50)) + coef(ate(plain$later, age > 50))) / 2)
  expect_same_fit(
    ate(fit$glucose, age > 50) - ate(fit$glucose, sex == "F"),
    contrast(fit$glucose, age > 50, sex == "F")
  )
  expect_refusal(fit$glucose - quick_fit(k = 3), "with cbind() in the formula")
  expect_refusal(fit$glucose - 1, "see test_mean()")
  expect_refusal(-fit$glucose, "Only an effect")
  expect_refusal(combine(fit, c(1, -1)), "each name another outcome")
  expect_refusal(combine(fit, c(glucos = 1)), "Did you mean 'glucose'?")
  expect_refusal(combine(fit, c(glucose = NA_real_)), "must be a number")
  expect_refusal(combine(fit$glucose, c(glucose = 1)), "needs a fit of several outcomes")
})

test_that("several outcomes survive saving, and can be updated whole or one at a time", {
  path <- withr::local_tempfile()
  saveRDS(fit, path)
  expect_equal(tidy(readRDS(path)), tidy(fit))
  expect_equal(cate(readRDS(path)$doubled), cate(fit$doubled))
  loaded <- load_addmalts(save_addmalts(fit, path))
  expect_equal(tidy(loaded), tidy(fit))
  expect_same_fit(loaded$doubled - fit$glucose, combine(fit, c(doubled = 1, glucose = -1)))
  expect_same_fit(load_addmalts(save_addmalts(fit$doubled, path)), fit$doubled)
  fewer <- quick_fit(cbind(glucose, doubled) ~ age, held = both)
  expect_equal(tidy(update(fit, . ~ . - sex)), tidy(fewer))
  expect_same_fit(update(fit$glucose, . ~ . - sex), fewer$glucose)
})

test_that("the left side of a formula may be computed, and the dot leaves it out", {
  data <- visited[c("id", "arm", "age", "score", "later", "before")]
  found <- quick_fit(cbind(score, 2 * later) - before ~ ., data, NULL)
  expect_named(found, c("score", "2 * later"))
  expect_identical(found$score$covariates, "age")
  expect_refusal(quick_fit(cbind(a = score, later) ~ age, data), "without new names")
  expect_refusal(quick_fit(glucose + doubled ~ age, held = both), "cbind(a, b)")
  expect_refusal(quick_fit(later - before ~ 1, data, change_from = "score"), "already subtracts")
})

test_that("a change between numbers gives what R's own difference does", {
  found <- quick_fit(later - before ~ age, visited, NULL)
  computed <- quick_fit(I(later - before) ~ age, visited, NULL)
  expect_same_fit(found, computed)
  expect_same_fit(found, quick_fit(later ~ age, visited, NULL, change_from = ~before))
  responds <- function(change) change > 1.5
  expect_same_fit(effect_on(found, responds), effect_on(computed, responds))
  expect_same_fit(update(found, . ~ . + sex), update(computed, . ~ . + sex))
  turned <- quick_fit(100 - later ~ 1, visited, NULL)
  expect_equal(unname(coef(turned)), -unname(diff(c(tapply(visited$later, visited$arm, mean)))))
})

test_that("a change between distributions is a difference in differences at each level", {
  found <- quick_fit(doubled - glucose ~ 1, held = both)
  change <- (as.matrix(both$doubled) - as.matrix(both$glucose))[as.character(patients$id), ]
  between_arms <- function(x) mean(x[patients$arm == 1]) - mean(x[patients$arm == 0])
  expect_equal(coef(found), apply(change, 2, between_arms))
  square <- function(q) q[["0.5"]]^2
  squares <- lapply(both, function(x) apply(as.matrix(x), 1, square)[as.character(patients$id)])
  expect_equal(
    unname(coef(effect_on(found, square))), between_arms(squares$doubled - squares$glucose),
    tolerance = 1e-3 # a summary's model is cross-fitted
  )
})

test_that("a crossover agrees with the paired t-test", {
  pairs <- data.frame(person = rep(1:40, 2), arm = rep(0:1, each = 40))
  pairs$y <- c(visited$before[1:40], visited$later[1:40])
  found <- addmalts(y ~ 1, pairs, "arm", cluster = ~person)
  paired <- t.test(pairs$y[41:80], pairs$y[1:40], paired = TRUE)
  expect_equal(mean_effect(found)$estimate, unname(paired$estimate))
  expect_equal(c(confint(found)), c(paired$conf.int), tolerance = 0.01)
  expect_equal(df.residual(found), 39, tolerance = 0.01)
  expect_refusal(plot_balance(found), "no covariates")
  expect_refusal(plot_metric(found), "no covariates")
})

test_that("the plots name the outcomes", {
  withr::local_pdf(NULL)
  table <- plot(fit, levels = 0.75)
  expect_equal(table$conf.low[1:2], tidy(fit)$conf.low)
  expect_equal(table$estimate[3:4], unname(sapply(fit, coef)["0.75", ]))
  expect_equal(plot(fit, levels = NULL)$estimate, unname(coef(fit)))
  skip_if_not_installed("ggplot2")
  axis <- ggplot2::ggplot_build(ggplot2::autoplot(fit))$layout$panel_params[[1L]]$x
  expect_identical(axis$get_labels(), names(fit))
  curves <- ggplot2::autoplot(fit, kind = "curves") + ggplot2::facet_wrap(~outcome)
  expect_identical(as.integer(unique(ggplot2::layer_data(curves, 5)$PANEL)), 2L)
  expect_equal(ggplot2::layer_data(curves, 5)$y, unname(coef(fit$doubled)))
})
