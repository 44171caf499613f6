skip_without_python()

worn <- function(id, days) {
  time <- as.POSIXct("2024-03-01", "America/Chicago") + 900 * (seq_len(96L * days) - 1L)
  data.frame(id = id, time = time, glucose = 100 + as.POSIXlt(time)$hour)
}

test_that("a period follows the printed clock, and keeps the type of the ids", {
  readings <- rbind(worn(20L, 4L), worn(3L, 1L))
  start <- as.Date(c("20" = "2024-03-02", "3" = "2024-03-01"))
  expect_equal(cgm_wear(readings, start, 2)$wear, c(0.5, 1))
  expect_caution(night <- cgm_period(readings, start, 2, hours = c(0, 6)), "under 70% wear (ids 3)")
  expect_identical(night$ids, 20L)
  expect_equal(cgm_metrics(night)$mean, 102.5)
  expect_equal(cgm_wear(readings, as.Date("2024-03-01"), 4)$days, c(1, 4))
})

test_that("a visit takes the nearest days of wear, and needs a least number of hours", {
  readings <- rbind(worn("a", 5L), worn("b", 1L))
  visit <- as.Date("2024-03-08")
  expect_equal(cgm_wear(readings, around = visit, days = 3, within = c(-4, 9))$days, c(2, 0))
  expect_caution(
    near <- cgm_period(readings, around = visit, days = 3, within = 14, min_hours = 48),
    "under 48 hours of wear"
  )
  expect_equal(near$counts, c(a = 288))
  expect_equal(near$absent, data.frame(id = "b", reason = "too little wear"))
})

test_that("episodes and the reasons of the absent reach a fit, through a subset and a file", {
  readings <- do.call(rbind, lapply(1:40, function(id) worn(id, if (id == 7L) 1L else 2L)))
  lows <- 1 + 1:40 %% 3 + 2 * (1:40 %% 2)
  place <- stats::ave(readings$id, readings$id, FUN = seq_along)
  readings$glucose[place %% 10L == 0L & place <= 10L * lows[readings$id]] <- 60
  held <- suppressWarnings(cgm_period(readings, as.Date("2024-03-01"), 2))
  held <- load_distributions(save_distributions(held[39:1], withr::local_tempfile()))
  expect_equal(cgm_metrics(held)$episodes_below_70, 3.5 * lows[held$ids])
  data <- data.frame(id = 1:40, arm = 1:40 %% 2, x = 1:40 %% 3)
  fit <- suppressWarnings(addmalts(y ~ x, data, "arm", list(y = held), id = "id", missing = "drop"))
  expect_equal(dropped_units(fit)$reason, "no value for y (too little wear)")
  effect <- suppressWarnings(effect_on(fit, "episodes_below_70"))
  expect_equal(unname(coef(effect)), 7, tolerance = 0.05)
})

test_that("a trial has everyone, its visits and its readings", {
  trial <- jdrf_load(simulate_jdrf_trial(withr::local_tempdir(), n = 10, wear = 0)$folder)
  expect_equal(nrow(trial$data), 10L)
  expect_equal(trial$visits$week26[as.character(trial$patients$id)]$quantiles,
    trial$distributions$glucose$quantiles
  )
  readings <- jdrf_readings(trial)
  end <- stats::setNames(trial$data$randomised, trial$data$id)
  before <- cgm_period(readings, end = end, days = 14, min_days = 1)
  expect_equal(cgm_metrics(before), cgm_metrics(trial$visits$baseline))
})

test_that("starts and readings are checked", {
  readings <- worn("a", 1L)
  expect_refusal(cgm_wear(readings, as.Date(c("2024-03-01", "2024-03-02")), 1), "named by id")
  expect_refusal(cgm_wear(readings, c(a = "01/03/2024"), 1), "dayfirst=TRUE")
  expect_refusal(cgm_wear(readings[-3L], as.Date("2024-03-01"), 1), "no column 'glucose'")
  expect_refusal(cgm_wear(readings, as.Date(c(b = "2024-03-01")), 1), "Name its dates by id")
})

test_that("a window ends at a visit, and times come in any spelling", {
  readings <- worn("a", 3L)
  night <- function(table, ...) {
    cgm_metrics(cgm_period(table, end = "03/03/2024", days = 1, hours = c(0, 6), ...))$mean
  }
  unix <- transform(readings, time = 1000 * as.double(time))
  apart <- transform(readings, date = as.Date(format(time)), time = format(time, "%H:%M"))
  expect_equal(night(readings), 102.5)
  expect_equal(night(unix, timezone = "America/Chicago"), 102.5)
  expect_equal(night(apart), 102.5)
  held <- distributions_from_readings(apart, "id", "glucose", time = c("date", "time"))
  expect_equal(cgm_metrics(held, unit = "mmol/L")$mean, 111.5 / 18)
  expect_refusal(
    distributions_from_readings(apart, "id", "glucose", time = "time"), "time=c('date', 'time')"
  )
  in_tokyo <- as.POSIXct("2024-03-03 15:00", "Asia/Tokyo") # midnight in Chicago
  expect_equal(cgm_wear(readings, in_tokyo, 2)$days, 1)
})

test_that("the hour that the clocks repeat is worn twice", {
  time <- as.POSIXct("2024-11-03", "America/Chicago") + 900 * (0:99)
  day <- cgm_period(data.frame(id = 1, time = time, glucose = 100), as.Date("2024-11-03"), 1)
  expect_equal(unname(day$counts), 100)
})
