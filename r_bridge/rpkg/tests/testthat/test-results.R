skip_without_python()
fit <- main_fit()

test_that("the model methods agree with each other and with the t distribution", {
  se <- sqrt(diag(vcov(fit)))
  df <- tidy(fit)$df
  expect_equal(df.residual(fit), median(df))
  margin <- qt(0.95, df) * se
  limits <- cbind("5 %" = coef(fit) - margin, "95 %" = coef(fit) + margin)
  expect_equal(confint(fit, level = 0.9), limits)
  table <- tidy(fit, conf.level = 0.9)
  expect_equal(table$level, grid)
  expect_equal(table$conf.low, unname(limits[, 1]))
  expect_equal(table$band.high, unname(confint(fit, level = 0.9, simultaneous = TRUE)[, 2]))
  expect_equal(coef(summary(fit))[, "Pr(>|t|)"], 2 * pt(-abs(coef(fit) / se), df))
  expect_false("conf.low" %in% names(tidy(fit, conf.int = FALSE)))
  expect_equal(glance(fit)[names(mean_effect(fit))], mean_effect(fit))
  expect_equal(test_no_effect(fit)$statistic[[1]], max(abs(table$statistic)))
  expect_identical(glance(fit)$p.value.constant.shift, test_constant_shift(fit)$p.value)
  expect_equal(with(barycenters(fit), treated - control), unname(coef(fit)))
  expect_identical(nobs(fit), n)
})

test_that("levels are chosen by name, value or position", {
  middle <- confint(fit)["0.5", , drop = FALSE]
  for (parm in list("0.5", 0.5, 3)) {
    expect_identical(confint(fit, parm), middle)
  }
  expect_refusal(confint(fit, 0.4), "parm has 0.4")
  expect_refusal(confint(fit, level = 95), "between 0 and 1")
  expect_refusal(confint(fit, alpha = 0.1), "'alpha'")
  expect_refusal(summary(fit, alpha = 0.1), "'alpha'")
  expect_refusal(tidy(fit, level = 0.9), "conf.level")
  expect_refusal(tidy(fit, subset = age > 50), "ate(fit, subset)")
})

test_that("fits and summaries print", {
  expect_output(print(fit), "ATE on glucose (arm: 1 vs 0), 120 units", fixed = TRUE)
  expect_caution(effect <- ate(fit, age < 55 & sex != "<b>"), "which no unit has")
  report <- summary(effect)
  expect_output(print(report), "ATE in age < 55 & sex != \"<b>\"", fixed = TRUE)
  expect_match(format(report, "html"), "&lt;b&gt;")
  expect_output(print(toLatex(report)), "55 \\& sex", fixed = TRUE)
  expect_output(print(summary(fit)), "Overlap")
})

test_that("a subset is evaluated in the data and then in the caller", {
  older <- ate(fit, age >= 55)
  expect_identical(nobs(older), sum(patients$age >= 55))
  younger <- ate(fit, age < 55)
  expect_equal((nobs(older) * coef(older) + nobs(younger) * coef(younger)) / n, coef(fit))
  above <- function(limit, age = 0) ate(fit, age >= limit)
  expect_same_fit(above(55), older)
  condition <- local({
    limit <- 55
    ~ age >= limit
  })
  expect_same_fit(ate(fit, condition), older)
  expect_same_fit(ate(fit, patients$age >= 55), older)
  expect_same_fit(ate(fit, id %in% patients$id[patients$age >= 55]), older)
  expect_same_fit(ate(fit, tapply(patients$age, patients$id, mean) >= 55), older)
  expect_identical(nobs(ate(fit, estimand = "att")), 60L)
  expect_identical(unique(matched_pairs(fit, age >= 55)$id), patients$id[patients$age >= 55])
})

test_that("a subset that is handed on keeps the scope in which it was written", {
  limit <- 30
  pass <- function(...) ate(...)
  nested <- function(x, ...) lapply(1, function(i) pass(x, estimand = "ate", ...))[[1]]
  sizes <- local({
    limit <- 55
    effects <- list(
      lapply(list(fit), ate, age >= limit)[[1]], pass(fit, subset = age >= limit),
      nested(fit, age >= limit), do.call(ate, list(fit, quote(age >= limit))),
      with(list(cut = 55), ate(fit, age >= cut)), fit |> ate(age >= limit)
    )
    vapply(effects, nobs, 1L)
  })
  expect_identical(sizes, rep(sum(patients$age >= 55), 6))
})

test_that("a doubtful subset is never silent", {
  expect_caution(
    effect <- ate(fit, ifelse(id == 3, NA, TRUE)), "subset is NA for 1 unit (ids 3)"
  )
  expect_same_fit(effect, ate(fit, id != 3))
  expect_refusal(ate(fit, "age >= 55"), "without quotes")
  expect_refusal(ate(fit, c(3, 6, 9)), "id %in% c(...)")
  expect_refusal(ate(fit, patients$typo), "not NULL")
  expect_refusal(ate(fit, patients$typo > 1), "0 values")
  expect_refusal(ate(fit, c(TRUE, FALSE)), "2 values")
  expect_refusal(ate(fit, aeg > 1), "'aeg' not found")
  expect_refusal(ate(fit, age > 100), "has 0 units")
  small <- ate(fit, id <= 30)
  expect_output(print(summary(small)), "averages over 10 units")
  expect_no_warning(confint(small))
})

test_that("summaries of units are joined by id, or taken in the order of the data", {
  quantiles <- as.matrix(glucose_with()$glucose)
  iqr <- effect_on(fit, "iqr")
  by_id <- quantiles[, "0.75"] - quantiles[, "0.25"]
  expect_same_fit(effect_on(fit, function(q) q[["0.75"]] - q[["0.25"]]), iqr)
  # Given values are taken as exact, so their interval has no allowance for few readings.
  given <- effect_on(fit, by_id)
  expect_equal(coef(given), coef(iqr), tolerance = 1e-10)
  expect_lt(vcov(given)[1], vcov(iqr)[1])
  expect_same_fit(effect_on(fit, unname(by_id[as.character(patients$id)])), given)
  expect_identical(glance(iqr)$p.value.constant.shift, NA_real_)
  expect_refusal(effect_on(fit, by_id[-1]), "no value for 1 unit (ids 3)")
  expect_refusal(effect_on(fit, replace(by_id, 1, NA)), "(ids 3)")
  expect_refusal(effect_on(fit, range), "one number")
  counted <- effect_on(fit, tapply(readings$gl <= 6, readings$id, mean))
  expect_same_fit(time_in_range(fit, -Inf, 6), counted)
  bare <- list(glucose = distributions_from_quantiles(quantiles, as.integer(rownames(quantiles))))
  expect_caution(time_in_range(quick_fit(held = bare), -Inf, 6), "gaps of up to")
})

test_that("a column matched exactly is named among the effect modifiers", {
  strata <- quick_fit(score ~ age, transform(patients, ward = id %% 2), NULL, exact = "ward")
  expect_named(effect_modifiers(strata), c("age", "ward"))
  expect_named(metric_weights(strata), "age")
})

test_that("names that could be ids or row names are refused", {
  shuffled <- quick_fit(score ~ age, transform(patients, id = id / 3), NULL)
  expect_refusal(effect_on(shuffled, setNames(patients$noise, 1:n)), "fit both")
})

test_that("new units keep their order and ids", {
  new <- data.frame(id = c("z", "a"), age = c(30, 70), sex = factor("F"))
  found <- predict(fit, new, method = "barycenter")
  expect_identical(names(found), c("id", as.character(grid)))
  expect_identical(found$id, new$id)
  expect_equal(predict(fit, new[2, ], method = "barycenter"), found[2, ], ignore_attr = "row.names")
  expect_identical(predict(fit), cate(fit))
  expect_named(augment(fit, new), c(names(new), ".effect"))
  expect_refusal(predict(fit, transform(new, sex = "X")), "never saw ('X')")
  expect_refusal(predict(fit, new_data = new), "'new_data'")
})

test_that("unmatched and pruned units are accounted for", {
  data <- transform(patients, site = ifelse(arm == 1 & age > 70, "far", "near"))
  expect_caution(partial <- quick_fit(data = data, exact = "site"), "see unmatched_units()")
  expect_identical(unmatched_units(partial)$id, data$id[data$site == "far"])
  expect_identical(is.na(augment(partial)$.effect), data$site == "far")
  aged <- transform(patients, age = age + 500 * (id == 3))
  expect_caution(apart <- quick_fit(data = aged), "'age' may mix units")
  flags <- overlap(apart)
  expect_true(flags$flagged[flags$id == 3])
  expect_identical(cate(prune(apart))$id, flags$id[!flags$flagged])
  expect_identical(nobs(prune(apart)), sum(!flags$flagged))
})

test_that("repeats can be left to the data", {
  fit <- addmalts(score ~ age, patients[1:60, ], "arm", repeats = "auto", folds = 2)
  expect_output(print(summary(fit)), "SD over seeds 0\\.0[0-8] SE")
  expect_error(addmalts(score ~ age, patients, "arm", repeats = "many"), "whole number or")
})

test_that("update() refits", {
  first <- addmalts(score ~ age + sex, patients, "arm", repeats = 1)
  expect_same_fit(
    update(first, . ~ . - sex, k = 3), addmalts(score ~ age, patients, "arm", repeats = 1, k = 3)
  )
})

test_that("a fit and an effect survive saveRDS in a new process", {
  folder <- withr::local_tempdir()
  withr::local_dir(folder)
  saveRDS(list(fit = fit, men = ate(fit, sex == "M")), "in.rds")
  writeLines(c(
    "library(addmalts)",
    "x <- readRDS('in.rds')",
    "saveRDS(list(tidy(ate(x$fit, age >= 55)), tidy(x$men), cate(x$fit)), 'out.rds')"
  ), "run.R")
  withr::local_envvar(R_TESTS = "")
  expect_identical(system2(file.path(R.home("bin"), "Rscript"), "run.R"), 0L)
  expected <- list(tidy(ate(fit, age >= 55)), tidy(ate(fit, sex == "M")), cate(fit))
  expect_equal(readRDS("out.rds"), expected, tolerance = 1e-10)
})

test_that("the file for Python keeps the fit and the order of the data", {
  path <- save_addmalts(fit, withr::local_tempfile())
  loaded <- load_addmalts(path)
  expect_identical(loaded$data, patients)
  expect_identical(weights(loaded), weights(fit))
  writeLines("text", path)
  expect_refusal(load_addmalts(path), "not an addmalts results file")
})

test_that("a question about a live fit does not carry its bytes", {
  tidy(fit)
  real <- route()
  sizes <- numeric()
  withr::local_options(addmalts.transport = function(request, protocol) {
    sizes <<- c(sizes, length(request))
    real(request, protocol)
  })
  ate(fit, age > 50)
  expect_length(sizes, 1)
  expect_lt(sizes, length(fit$saved) / 10)
})

test_that("plots draw the fit's numbers on the current device, and restore its settings", {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::local_pdf(path, compress = FALSE)
  margins <- par("mai")
  expect_identical(plot(fit, main = quote(Delta), ylim = c(-5, 5)), tidy(fit))
  expect_equal(par("usr")[3:4], c(-5.4, 5.4))
  plot(ate(fit, age > 50), add = TRUE)
  expect_equal(par("usr")[3:4], c(-5.4, 5.4))
  expect_identical(nrow(plot(effect_on(fit, "sd"))), 1L)
  expect_identical(plot_balance(fit), balance(fit))
  expect_equal(plot_barycenters(fit)$treated$y, barycenters(fit)$treated)
  density <- plot_barycenters(fit, "density", age > 50)$control
  expect_equal(sum(density$y) * diff(density$x[1:2]), diff(range(grid)))
  expect_equal(plot_matches(fit, 3)$curves[1, ], unname(as.matrix(glucose_with()$glucose)["3", ]))
  expect_identical(plot_metric(fit), sort(metric_weights(fit), decreasing = TRUE))
  expect_mapequal(plot_metric(fit, modifiers = TRUE), effect_modifiers(fit))
  expect_identical(sum(plot_overlap(fit, "paper")), n)
  expect_identical(par("mai"), margins)
  expect_refusal(plot_matches(fit, 3, "age"), "Choose from 'glucose'")
})

test_that("a scalar outcome with one discrete covariate can be plotted", {
  withr::local_pdf(NULL)
  tied <- quick_fit(score ~ sex, held = NULL)
  expect_identical(sum(plot_overlap(tied)), n)
  expect_identical(plot_metric(tied), c(sex = 1))
  expect_length(plot_matches(tied, 3)$barycenter, 1)
  expect_length(plot_barycenters(tied)$control$y, 1)
  expect_refusal(plot_barycenters(tied, "density"), "three levels")
})
