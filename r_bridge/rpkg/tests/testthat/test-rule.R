skip_without_python()

people <- withr::with_seed(1, data.frame(
  id = sprintf("p%03d", 200:1), age = sample(2:8 * 10, 200, TRUE), bmi = rnorm(200, 27), t = 0:1
))
people$y <- withr::with_seed(2, with(people, t * ifelse(age > 55, 2, -1) + rnorm(200) / 10))
fit <- addmalts(y ~ age + log(bmi), people, "t", id = "id", repeats = 1)

test_that("unit effects come in the order of the data", {
  own <- unit_effects(fit)
  expect_equal(own$id, people$id)
  expect_equal(own$estimate, cate(fit)[[2]])
  expect_true(all(own$conf_low < own$conf_high))
  expect_equal(unit_effects(fit, people[3:1, ], by_level = TRUE)$id, people$id[3:1])
})

test_that("an explanation adds up, and names the nearest match", {
  why <- explain(fit, "p007")
  expect_equal(rowSums(why$parts[c("matches", "correction", "smoothing")]), why$parts$estimate,
    ignore_attr = TRUE
  )
  expect_output(print(why), why$matches$id[2])
})

test_that("a rule needs only the covariates that it asks about", {
  chosen <- rule(fit, "higher")
  expect_equal(chosen$leaves$condition, c("age <= 50", "age > 50"))
  expect_equal(assign_treatment(chosen)$treat, people$age > 55)
  expect_equal(assign_treatment(chosen, data.frame(age = c(70, 30)))$treat, c(TRUE, FALSE))
  gain <- mean_effect(gain_over(chosen, "nobody"))
  expect_equal(gain$estimate, 2 * mean(people$age > 55), tolerance = 0.05)
  expect_output(print(chosen), "better than both")
  expect_error(gain_over(fit, "nobody"), "result of rule")
})

test_that("ggplot2 draws all three", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  plots <- list(
    ggplot2::autoplot(fit, "unit_effects"), ggplot2::autoplot(explain(fit, "p007")),
    ggplot2::autoplot(rule(fit, "higher"))
  )
  expect_equal(vapply(plots, function(plot) nrow(print(plot)$data), 0L), c(200L, 3L, 2L))
})
