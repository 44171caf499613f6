skip_without_python()

# Every sixth row lacks the outcome, and three others a covariate.
absent <- seq_len(n) %% 6L == 0L
gappy <- transform(patients, score = replace(score, absent, NA), age = replace(age, 1:3, NA))
seen <- list(glucose = glucose_with()$glucose[as.character(patients$id[!absent])])
fit <- quick_fit(data = gappy, held = seen, missing = "keep")

test_that("units with gaps stay, each in its own row", {
  expect_equal(nobs(fit), n)
  expect_identical(nrow(dropped_units(fit)), 0L)
  expect_identical(fit$covariates, c("age", "sex"))
  expect_identical(cate(fit)$id, gappy$id)
  expect_false(anyNA(augment(fit)$.effect))
  group <- matched_group(fit, gappy$id[6L])
  expect_identical(is.na(group$glucose), absent[match(group$id, gappy$id)])
  expect_equal(group$age, gappy$age[match(group$id, gappy$id)])
  expect_same_fit(update(fit, . ~ ., data = gappy[n:1, ]), fit)
  new <- predict(fit, data.frame(age = c(NA, 40), sex = "F"))
  expect_identical(dim(stats::na.omit(new)), c(2L, 6L))
  expect_refusal(quick_fit(data = gappy, held = seen), "missing='keep'")
})

test_that("a summary may have gaps, as NA or by lacking a name", {
  found <- effect_on(fit, gappy$score)
  expect_equal(unname(coef(found)), 2, tolerance = 0.25)
  expect_identical(attrition(found)$missing$id, gappy$id[absent])
  named <- rev(stats::setNames(gappy$score, gappy$id)[!absent])
  expect_same_fit(effect_on(fit, named), found)
  expect_refusal(effect_on(main_fit(), gappy$score), "A vector may have gaps")
  # Row names, as of residuals, must not pass for ids.
  by_row <- stats::setNames(gappy$score, seq_len(n))[!absent]
  expect_refusal(effect_on(fit, by_row), "add those units with the value NA")
  expect_refusal(effect_on(fit, by_row[c("3", "9", "15")]), "add those units with the value NA")
})

test_that("a function's failure names the unit that it failed for", {
  last <- max(seen$glucose$ids)
  own <- as.matrix(seen$glucose)[as.character(last), 1L]
  expect_refusal(effect_on(fit, function(q) if (q[1] == own) 1:2 else 1), paste0("id ", last, "."))
  expect_refusal(effect_on(fit, function(q) if (q[1] == own) NA else q[1]), paste0(" ", last, ")"))
})

test_that("attrition counts the missing, and shifts their outcomes", {
  plain <- quick_fit(score ~ 1, gappy, NULL, missing = "keep")
  lost <- attrition(plain)
  expect_identical(lost$missing$id, gappy$id[absent])
  expect_identical(lost$missing$arm, gappy$arm[absent])
  expect_equal(lost$table$units, c(table(gappy$arm[absent])), ignore_attr = TRUE)
  expect_equal(unlist(lost$measured[-1L]), c(table(gappy$arm[!absent])))
  share <- mean(absent[gappy$arm == 1])
  effect <- unname(diff(c(tapply(gappy$score, gappy$arm, mean, na.rm = TRUE))))
  expect_equal(lost$tipping_point, -effect / share, tolerance = 0.02)
  expect_equal(shifted(lost, lost$tipping_point)$estimate, 0)
  expect_equal(mean_effect(shifted(lost, lost$significance_lost))$conf.low, 0, tolerance = 1e-6)
  expect_output(print(lost), "would vanish")
  expect_output(print(shifted(lost, control = 1)), "Mean effect: ")
  expect_refusal(shifted(lost, 1:2), "must be a shift")
  expect_refusal(shifted(plain), "Expected the result of attrition()")
  expect_identical(attrition(main_fit())$tipping_point, NA_real_)

  withr::local_pdf(NULL)
  drawn <- plot(lost)
  expect_equal(drawn$estimate[abs(drawn$shift) < 1e-9], rep(unname(coef(plain)), 2))
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(lost), 6)$y, drawn$estimate[102:202])
})

test_that("attrition also knows the units that were dropped", {
  expect_caution(dropped <- quick_fit(score ~ age, gappy, NULL, missing = "drop"), "Dropped 23")
  lost <- attrition(dropped)$missing
  expect_identical(lost[c("id", "reason")], dropped_units(dropped))
  expect_identical(lost$arm, gappy$arm[match(lost$id, gappy$id)])
})

test_that("a function is adjusted for its own baseline, unless it fails there", {
  trial <- simulate_visits(100, levels = grid)
  fit <- addmalts(visit1 ~ age + baseline, trial$data, "t", trial$distributions,
    id = "id", missing = "keep", repeats = 1
  )
  weights <- c(0.075, 0.2, 0.25, 0.2, 0.075) / 0.8
  cv <- function(q) sqrt(sum(weights * (q / sum(weights * q) - 1)^2))
  expect_same_fit(effect_on(fit, cv), effect_on(fit, "cv"))
  first <- as.matrix(trial$distributions$baseline)[1L, 1L]
  choosy <- effect_on(fit, function(q) if (q[1] == first) stop("not here") else cv(q))
  expect_gt(abs(coef(choosy) - coef(effect_on(fit, "cv"))), 1e-6)
})
