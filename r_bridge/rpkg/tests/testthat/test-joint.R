skip_without_python()

study <- simulate_channels(n = 80, readings = 40)
study$table$id <- factor(paste0("p", study$table$id))
study$data$id <- factor(paste0("p", study$data$id))
channels <- c("pressure", "pulse")
vitals <- joint_from_readings(study$table, "id", channels, levels = 1:9 / 10)
held <- list(vitals = vitals)
fit <- addmalts(vitals ~ age, study$data, "t", held, id = "id", repeats = 1)

test_that("the correlation is that of the normal scores", {
  scores <- function(x) qnorm((rank(x) - 0.5) / length(x))
  each <- split(study$table, study$table$id)
  expected <- vapply(each, function(rows) cor(scores(rows$pressure), scores(rows$pulse)), 0)
  terms <- dependence(vitals)
  expect_equal(terms[["pressure with pulse"]], unname(expected[as.character(terms$id)]))
  expect_s3_class(terms$id, "factor")
})

test_that("a channel is the distributions that it would be alone", {
  alone <- distributions_from_readings(study$table, "id", "pulse", levels = 1:9 / 10)
  expect_equal(vitals$pulse, alone)
  expect_output(print(vitals), "80 units, with the channels 'pressure', 'pulse'")
  expect_error(vitals$pulse <- alone, "cannot be edited")
  expect_error(vitals[["pulse"]] <- alone, "cannot be edited")
  expect_error(dependence(alone), "joint_from_readings")
})

test_that("files and saved copies give the same", {
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(study$table, path, row.names = FALSE)
  expect_equal(dependence(joint_from_files(path, "id", channels))[-1], dependence(vitals)[-1])
  expect_equal(dependence(load_joint(save_joint(vitals, path)))[-1], dependence(vitals)[-1])
  saveRDS(fit, path)
  expect_equal(test_each(readRDS(path)), test_each(fit))
})

test_that("a joint outcome says which part changed", {
  tests <- test_each(fit)
  expect_equal(tests$outcome, c(channels, "pressure with pulse"))
  expect_equal(min(tests$p.adjusted), test_no_effect(fit)$p.value)
  expect_lt(mean_effect(correlation(fit, "pulse", "pressure"))$conf.high, 0)
  expect_false(any(grepl("^2", capture.output(print(fit)), fixed = TRUE)))
  expect_error(correlation(fit, "puls", "pressure"), "Did you mean 'pulse'")
  expect_error(correlation(fit$pulse, "pulse", "pressure"), "joint outcome")
})

test_that("a subset leaves out its units without a warning", {
  part <- expect_no_warning(
    addmalts(vitals ~ 1, study$data, "t", held, id = "id", subset = age > 30)
  )
  expect_equal(nobs(part), sum(study$data$age > 30))
})

test_that("a joint covariate has a weight for each part, and predicts", {
  study$data$y <- study$data$age / 10 + study$data$t
  matched <- addmalts(y ~ vitals, study$data, "t", held, id = "id", repeats = 1)
  parts <- paste("vitals:", c(channels, "pressure with pulse"))
  expect_equal(balance(matched)$covariate[1:3], parts)
  expect_equal(nrow(predict(matched, study$data[1:5, ], held, id = "id")), 5L)
})

test_that("ggplot2 draws the contours and the tests", {
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::autoplot(fit, kind = "arms", a = "pulse", b = "pressure", subset = age > 40)
  expect_equal(sum(drawn$data$treated), 1)
  expect_equal(drawn$labels$x, "pulse")
  expect_equal(nrow(ggplot2::autoplot(fit)$data), 3L)
})
