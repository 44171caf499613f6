skip_without_python()

test_that("a contrast is the difference of its subgroups, whose conditions see the caller", {
  fit <- main_fit()
  between <- function(limit) contrast(fit, age >= limit, age < limit)
  expect_equal(coef(between(50)), coef(ate(fit, age >= 50)) - coef(ate(fit, age < 50)))
  expect_output(print(between(50)), "ATE in age >= limit minus that in age < limit")
  expect_refusal(contrast(fit, age > 50), "two conditions")
})

test_that("groups come from a name, a formula or a vector, and are named as in R", {
  fit <- main_fit()
  by_formula <- ate_by(fit, ~ age >= 50)
  expect_named(by_formula$effects, c("FALSE", "TRUE"))
  expect_same_fit(by_formula$effects[["TRUE"]], ate(fit, age >= 50))
  expect_equal(unname(by_formula$groups == "TRUE"), patients$age >= 50)
  expect_equal(tidy(ate_by(fit, patients$age >= 50)), tidy(by_formula))
  expect_equal(tidy(ate_by(fit, ~ 1 + I(1 + (age >= 50))))$group, c("1", "2"))
  expect_s3_class(test_equal(ate_by(fit, "sex")), "htest")
  expect_identical(tidy(ate_by(fit, sex)), tidy(ate_by(fit, "sex")))
  expect_identical(tidy(ate_by(fit, age > 50)), tidy(ate_by(fit, ~ age > 50)))
  expect_identical(lapply(c("sex", "sex"), ate_by, x = fit)[[2]]$by, "sex")
  expect_refusal(ate_by(fit, sxe), "'sxe' not found")
  expect_refusal(ate_by(fit, ~ sex + age), "'sex and age' has 77 groups")
  expect_refusal(ate_by(fit, "age"), "with cut()")
  expect_caution(ate_by(quick_fit(score ~ age), ~ score > 6), "defined by the outcome")
})

test_that("a projection computes its terms in R", {
  fit <- main_fit()
  by_decade <- projection(fit, ~ I(age / 10) + sex)
  expect_named(by_decade, c("Intercept", "I(age/10)", "sex = M"))
  expect_equal(coef(by_decade[[2L]]), 10 * coef(projection(fit, c("age", "sex"))$age))
  expect_refusal(projection(fit, ~ age * sex), "interaction")
  expect_refusal(projection(fit, ~ age + I(2 * age)), "collinear")
})

test_that("answers survive saveRDS, and follow the effect that they were asked of", {
  spread <- effect_on(main_fit(), "iqr")
  answers <- list(groups = ate_by(spread, "sex"), hidden = sensitivity(spread, 0, 0))
  path <- withr::local_tempfile()
  saveRDS(answers, path)
  restored <- readRDS(path)
  expect_same_fit(restored$groups$effects$M, effect_on(main_fit(), "iqr", sex == "M"))
  expect_equal(restored$hidden$bounds$conf.low, tidy(spread)$conf.low)
  expect_output(print(restored$hidden), "unmeasured confounder")
  expect_s3_class(toLatex(summary(restored$groups, for_paper = TRUE)), "Latex")
  expect_refusal(sensitivity(spread, 5), "Write 5% as 0.05")
  withr::local_pdf(NULL)
  expect_equal(plot(restored$hidden, kind = "curve"), answers$hidden$bounds)
})

test_that("control picks two of three arms", {
  three <- transform(patients, arm = factor(ifelse(id %% 5L == 0L, "other", arm)))
  chosen <- quick_fit(data = three, treated = "1", control = "0")
  expect_same_fit(chosen, of_some(quick_fit(data = subset(three, arm != "other"), treated = "1")))
  expect_equal(dropped_units(chosen)$id, three$id[three$arm == "other"])
  expect_equal(unname(is.na(ate_by(chosen, "sex")$groups)), three$arm == "other")
})

test_that("groups and projections have the usual methods", {
  fit <- main_fit()
  groups <- ate_by(fit, "sex")
  table <- tidy(groups, conf.level = 0.9)
  expect_identical(table$term, c("F", "M"))
  expect_equal(coef(groups), c(F = table$estimate[1], M = table$estimate[2]))
  expect_equal(unname(sqrt(diag(vcov(groups)))), table$std.error)
  expect_equal(c(confint(groups, "M", level = 0.9)), c(table$conf.low[2], table$conf.high[2]))
  expect_refusal(confint(groups, "X"), "'F', 'M'")
  expect_equal(unlist(glance(groups)[3:4]), c(nobs = n, p.value.equal = test_equal(groups)$p.value))

  # The effect at 50 is the intercept once age is centred there.
  line <- projection(fit, "age")
  centred <- tidy(projection(fit, ~ I(age - 50)))
  expect_equal(sum(coef(line) * c(1, 50)), centred$estimate[1])
  variance <- c(c(1, 50) %*% vcov(line) %*% c(1, 50))
  expect_equal(sqrt(variance), centred$std.error[1], tolerance = 0.1)
  expect_equal(glance(line)$nobs, n)
})

test_that("mice pools each group by itself", {
  skip_if_not_installed("mice")
  groups <- ate_by(main_fit(), "sex")
  pooled <- summary(mice::pool(mice::as.mira(list(groups, groups))))
  expect_equal(pooled$estimate, unname(coef(groups)))
})

test_that("tidy refuses what it would not honour", {
  groups <- ate_by(main_fit(), "sex")
  expect_refusal(tidy(groups, exponentiate = TRUE), "'exponentiate'")
  expect_refusal(tidy(main_fit(), conf.lvl = 0.9), "'conf.lvl'")
  expect_refusal(tidy(main_fit(), TRUE, 0.9, 3), "further arguments")
  expect_identical(tidy(groups, exponentiate = FALSE), tidy(groups))
  expect_false("conf.low" %in% names(tidy(groups, conf.int = FALSE)))
})

test_that("!! puts in a value", {
  skip_if_not_installed("rlang")
  fit <- main_fit()
  age <- 55
  older <- sum(patients$age > 55)
  # Outside the expectations, which would put the values in themselves.
  sizes <- c(
    nobs(ate(fit, age > !!age)), nobs(ate(fit, ~ age - !!age > 0)),
    tidy(ate_by(fit, age > !!age))$nobs[2], nobs(ate(fit, !!(sex == "M")))
  )
  expect_equal(sizes, c(older, older, older, sum(patients$sex == "M")))
  misspelt <- function() ate(fit, age > !!unknown)
  expect_refusal(misspelt(), "has a !! that cannot be evaluated")
})
