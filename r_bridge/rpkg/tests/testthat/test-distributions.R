skip_without_python()

test_that("quantiles and counts are those of base R", {
  made <- glucose_with()$glucose
  groups <- split(readings$gl, readings$id)
  expected <- t(vapply(groups, quantile, grid, probs = grid, type = 1))
  expect_equal(unname(as.matrix(made)), unname(expected))
  expect_identical(dimnames(as.matrix(made)), list(names(groups), as.character(grid)))
  expect_identical(made$counts, lengths(groups))
  expect_identical(as.data.frame(made)$id, sort(patients$id))
  expect_output(print(made), "120 units")
})

test_that("a grid from seq() gives the quantiles of the default grid", {
  samples <- list(a = 1:100, b = 1:300)
  expect_identical(
    as.matrix(distributions_from_samples(samples, levels = seq(0.01, 0.99, 0.01))),
    as.matrix(distributions_from_samples(samples))
  )
})

test_that("long data, lists, matrices and histograms agree", {
  values <- rbind(a = c(1:19, 19), b = 21:40)
  long <- data.frame(id = rep(c("a", "b"), 20), gl = c(values), n = 1)
  expected <- distributions_from_readings(long, "id", "gl", levels = grid)
  expect_identical(distributions_from_samples(values, levels = grid), expected)
  expect_identical(distributions_from_samples(split(long$gl, long$id), levels = grid), expected)
  counted <- aggregate(n ~ id + gl, long, sum)
  histograms <- distributions_from_readings(counted, "id", "gl", "n", grid)
  expect_identical(unclass(histograms)[1:4], unclass(expected)[1:4])
  expect_equal(histograms$readings, expected$readings, tolerance = 1e-14)
  again <- distributions_from_quantiles(as.matrix(expected))
  expect_identical(unclass(again)[1:3], unclass(expected)[1:3])
  expect_null(again$counts)
})

test_that("one unit and one level stay a matrix", {
  made <- distributions_from_samples(list(1:20), ids = 7, levels = 0.5)
  expect_identical(as.matrix(made), matrix(10, dimnames = list("7", "0.5")))
  expect_identical(made$ids, 7)
  percent <- distributions_from_quantiles(rbind(a = quantile(1:9, c(0.07, 0.5))))
  expect_identical(percent$levels, c(0.07, 0.5))
})

test_that("an integer NA is a gap, not a number", {
  long <- data.frame(id = "007", gl = c(1:20, NA))
  expect_refusal(distributions_from_readings(long, "id", "gl"), "1 missing or infinite reading")
  expect_caution(
    made <- distributions_from_readings(long, "id", "gl", missing = "drop"), "ids '007'"
  )
  expect_identical(range(as.matrix(made)), c(1, 20))
})

test_that("bad input is named", {
  expect_refusal(distributions_from_readings(readings, "id", "gll"), "Did you mean 'gl'?")
  expect_refusal(distributions_from_readings(readings, "ID", "gl"), "Choose from 'id', 'gl'")
  expect_refusal(distributions_from_readings(readings[c(1, NA), ], "id", "gl"), "(rows 2)")
  expect_refusal(distributions_from_samples(list(1:20)), "pass ids=")
  expect_refusal(distributions_from_samples(list(a = 1:20, a = 1:20)), "duplicate id ('a')")
  expect_refusal(distributions_from_samples(list(a = factor(1:20))), "(ids 'a')")
  expect_refusal(distributions_from_samples(list(a = 1:20, b = numeric())), "(ids 'b')")
  expect_refusal(distributions_from_quantiles(rbind(a = 1:2)), "Pass levels=")
  expect_refusal(distributions_from_quantiles(rbind(a = 2:1), levels = 1:2 / 3), "decreasing")
})

test_that("files give what their rows give", {
  path <- withr::local_tempfile(fileext = ".csv")
  long <- data.frame(id = rep(c("007", "012"), 30), glucose = 101:160)
  write.csv(long, path, row.names = FALSE)
  expect_equal(read_readings(path), long, ignore_attr = "notes")
  expect_identical(
    distributions_from_files(path, "id", "glucose"),
    distributions_from_readings(long, "id", "glucose")
  )
  header <- "Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Glucose Value (mg/dL)"
  times <- as.POSIXct("2024-01-31 08:00:00", "UTC") + 300 * (0:299)
  writeLines(c(header, paste0(format(times, "%FT%T"), ",EGV,", c(100:398, "High"))), path)
  expect_caution(export <- read_cgm(path, limits = c(40, 450)), "the attribute 'files'")
  expect_identical(export$glucose, c(100:398, 450))
  expect_identical(export$time, times)
  expect_identical(attr(export, "files")$high, 1L)
})

test_that("a simulated study has its truth by id", {
  study <- simulate_study("linear", n = 30, levels = grid, readings = 20)
  expect_true(study$design %in% simulation_designs())
  expect_equal(colMeans(study$effects[-1]), study$ate)
  expect_identical(
    distributions_from_readings(study$readings, "id", "y", levels = grid), study$distributions$y
  )
  off <- study$effects[3:1, ]
  off[-1] <- off[-1] * c(1.1, 1.2, 1.3)
  expect_equal(relative_error(off, study$effects), c("2" = 10, "1" = 20, "0" = 30))
})

test_that("a simulated JDRF trial loads", {
  simulated <- simulate_jdrf_trial(withr::local_tempdir(), n = 10, wear = 0, levels = grid)
  trial <- jdrf_load(simulated$folder, window = c(20, 30), levels = grid)
  expect_setequal(c(trial$patients$id, trial$excluded$id), simulated$effects$id)
  expect_setequal(jdrf_patients(simulated$folder)$id, simulated$patients$id)
  expect_output(print(trial), "Simulated trial")
  own <- trial$histograms[trial$histograms$outcome & trial$histograms$id == trial$patients$id[1], ]
  expect_equal(
    jdrf_time_in_range(trial, 0, 150)[[as.character(trial$patients$id[1])]],
    weighted.mean(own$glucose <= 150, own$readings)
  )
})

test_that("sample weights give the effective number of readings", {
  table <- data.frame(id = 1, wage = 1:40, w = c(1000, 3000))
  held <- distributions_from_readings(table, "id", "wage", sample_weight = "w")
  expect_equal(unlist(summaries(held)[c("count", "mean")]), c(count = 32, mean = 20.75))
})
