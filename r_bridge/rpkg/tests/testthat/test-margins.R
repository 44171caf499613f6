skip_without_python()

test_that("tests against a margin follow from the estimate and its standard error", {
  fit <- quick_fit(score ~ age, held = NULL)
  t_at <- function(value) unname((coef(fit) - value) / sqrt(c(vcov(fit))))
  below <- function(value) pt(t_at(value), df.residual(fit))
  expect_equal(test_mean(fit)$p.value, mean_effect(fit)$p.value)
  expect_equal(test_mean(fit, 1.8, "two-sided")$statistic, c(t = t_at(1.8)))
  expect_equal(test_mean(fit, 1.8, "greater")$p.value, 1 - below(1.8))
  expect_equal(test_mean(fit, 2.2, "less")$p.value, below(2.2))
  both <- test_mean(fit, c(1.5, 2.5), "equivalent")
  expect_equal(both$p.value, max(1 - below(1.5), below(2.5)))
  expect_output(print(both), "true effect is between 1.5 and 2.5")
  expect_refusal(test_mean(fit, c(1, 2)), "alternative='equivalent'")
  expect_refusal(test_mean(fit, 3, "equivalent"), "a lower and a higher limit")
})

test_that("a ratio is that of the arms' means, with Fieller's interval", {
  found <- ratio(quick_fit(score ~ 1, held = NULL), 0.9)
  arms <- split(patients$score, patients$arm)
  expect_identical(found$term, c("0.5", "mean"))
  expect_equal(found$percent[2L], 100 * (mean(arms[["1"]]) / mean(arms[["0"]]) - 1))
  for (limit in c(found$conf.low[2L], found$conf.high[2L])) {
    expect_equal(t.test(arms[["1"]], limit * arms[["0"]])$p.value, 0.1, tolerance = 0.05)
  }
  expect_caution(near_zero <- ratio(quick_fit(noise ~ 1, held = NULL)), "near zero")
  expect_identical(near_zero$estimate, c(NA_real_, NA_real_))
})

test_that("the table of CGM metrics can be adjusted for its many tests", {
  glucose <- withr::with_seed(4, transform(readings, gl = 45 * exp(rnorm(gl, 1 + gl / 40, 0.5))))
  fit <- quick_fit(held = list(glucose = distributions_from_readings(glucose, "id", "gl")))
  holm <- cgm_effects(fit, adjust = "holm")
  expect_equal(holm$p.adjusted, p.adjust(holm$p.value, "holm"))
  rows <- match(c("cv", "mean"), holm$metric)
  in_order <- cgm_effects(fit, adjust = c("cv", "mean"))$p.adjusted
  expect_equal(in_order[rows], cummax(holm$p.value[rows]))
  expect_identical(which(!is.na(cgm_effects(fit, adjust = "cv")$p.adjusted)), rows[1L])
  expect_refusal(cgm_effects(fit, adjust = "bonferroni"), "which is no row")
})
