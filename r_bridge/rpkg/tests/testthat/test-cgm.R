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
