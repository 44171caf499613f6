two_sensors <- function() {
  minutes <- c(seq(0, 1425, 15), seq(1440, 2875, 5))
  data.frame(
    id = "a", time = as.POSIXct("2024-03-18", "UTC") + 60 * minutes,
    gl = ifelse(minutes < 1440, 250, 100)
  )
}

test_that("readings count for the time that they stand for, from a table and from a file", {
  skip_without_python()
  glucose <- distributions_from_readings(two_sensors(), "id", "gl", time = "time")
  expect_equal(summaries(glucose)$mean, 175, tolerance = 0.01)
  expect_equal(share_between(glucose, 200, Inf), c(a = 0.5), tolerance = 0.01)
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(transform(two_sensors(), time = format(time, "%F %T")), path, row.names = FALSE)
  streamed <- distributions_from_files(path, "id", "gl", time = "time")
  expect_equal(summaries(streamed), summaries(glucose))
})

test_that("a wide data frame has a row of readings for each unit", {
  skip_without_python()
  wide <- data.frame(who = c(8, 7), rbind(1:20, c(1:12, rep(NA, 8))))
  expected <- data.frame(id = c(8, 7), count = c(20, 12), mean = c(10.5, 6.5))
  expect_equal(summaries(distributions_from_samples(wide, id = "who"))[1:3], expected)
  expect_equal(summaries(distributions_from_samples(wide[-1], ids = c(8, 7)))[1:3], expected)
  expect_error(distributions_from_samples(wide), "Pass id=")
  expect_equal(distributions_from_samples(list(1:20, 1:30), id = c(8, 7))$ids, c(8, 7))
})

test_that("distributions that are edited, or were saved without readings, use their grid", {
  skip_without_python()
  glucose <- distributions_from_samples(list(a = 1:101))
  old <- glucose
  old$readings <- NULL
  expect_equal(summaries(old)$mean, 51)
  glucose$quantiles <- 18 * glucose$quantiles
  expect_warning(expect_equal(summaries(glucose)$mean, 18 * 51), "edited")
})

test_that("a subgroup by the outcome or by an unknown label is questioned", {
  skip_without_python()
  units <- withr::with_seed(1, data.frame(x = rnorm(200), t = rbinom(200, 1, 0.5)))
  units$sex <- c("F", "M")
  units$y <- exp(units$x / 4 + sin(seq_len(200)) / 4)
  fit <- addmalts(log(y) ~ x + sex, units, "t", repeats = 1)
  expect_warning(ate(fit, y < 1.2 & x > -1), "defined by the outcome")
  expect_warning(ate(fit, x > -1 & sex != "f"), "'sex' with 'f', which no unit has")
  expect_silent(ate(fit, x > -1 & sex %in% "F"))
})
