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
  expect_refusal(cgm_wear(readings, c(a = "2024-03-01"), 1), "Use as.Date()")
  expect_refusal(cgm_wear(readings[-3L], as.Date("2024-03-01"), 1), "no column 'glucose'")
  expect_refusal(cgm_wear(readings, as.Date(c(b = "2024-03-01")), 1), "Name its dates by id")
})
