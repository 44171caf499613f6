skip_without_python()

classes <- withr::with_seed(1, data.frame(
  id = 150:1, arm = sample(c("small", "aide", "regular"), 150, TRUE), x = rnorm(150),
  sex = sample(c("F", "M"), 150, TRUE), e = rnorm(150) / 5
))
classes$y <- with(classes, x + 2 * (arm == "small") + e)
attr(classes$x, "label") <- "Prior score"
arms <- addmalts(y ~ x + sex, classes, "arm",
  id = "id", treated = c("small", "aide"), control = "regular", repeats = 1, labels = c(y = "Score")
)

test_that("several arms share one population", {
  expect_equal(coef(arms), c(small = 2, aide = 0), tolerance = 0.15)
  expect_equal(nobs(arms), 150)
  expect_output(print(arms), "2 treated arms")
  between <- combine(arms, c(small = 1, aide = -1), subset = x > -1)
  expect_equal(mean_effect(between)$estimate, 2, tolerance = 0.1)
  whole <- mean_effect(combine(arms, c(small = 1, aide = -1)))$std.error
  expect_equal(sqrt(drop(c(1, -1) %*% vcov(arms) %*% c(1, -1))), whole)
  expect_equal(test_each(arms)$arm, c("small", "aide"))
})

test_that("each arm knows its own units, also once saved", {
  loaded <- load_addmalts(save_addmalts(arms, withr::local_tempfile()))
  for (fit in list(arms, loaded)) {
    expect_setequal(cate(fit$small)$id, classes$id[classes$arm != "aide"])
    expect_equal(nobs(ate(fit$small, x > 0)), sum(classes$arm != "aide" & classes$x > 0))
    expect_equal(test_no_effect(fit, x > 0)$p.value, test_no_effect(arms, x > 0)$p.value)
  }
})

test_that("given labels and the columns' own are used", {
  text <- format(summary(arms$small, for_paper = TRUE))
  expect_match(text, "Score")
  expect_match(text, "Prior score")
  expect_error(update(arms, labels = "Score"), "named by variable")
})

test_that("a subgroup's balance says how many matches lie outside it", {
  table <- suppressWarnings(balance(arms$small, x > 1))
  expect_gt(table$mean_treated_before[1], 1)
  expect_gt(attr(table, "outside"), 0)
})

test_that("a survey design gets the three options", {
  design <- structure(list(), class = "survey.design")
  expect_error(addmalts(y ~ x, design, "arm"), "cluster=, survey_strata= and sample_weight=")
})

test_that("power is that of the t-test", {
  pilot <- simulate_visits(n = 100, levels = 1:9 / 10)$distributions$baseline
  spread <- sd(summaries(pilot)$mean)
  table <- trial_power(pilot, effect = 3, n = c(40, 120))
  expect_equal(table$mean, stats::power.t.test(c(20, 60), 3, spread, strict = TRUE)$power)
  needed <- stats::power.t.test(delta = 3, sd = spread, power = 0.9)$n
  expect_equal(sample_size(pilot, 3, power = 0.9)$mean, ceiling(2 * needed))
  withr::local_pdf(NULL)
  expect_equal(plot_power(table), table)
})
