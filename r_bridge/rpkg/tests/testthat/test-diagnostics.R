skip_without_python()

# The value, and the codes and messages of the warnings on the way.
raised <- function(code) {
  said <- list()
  value <- withCallingHandlers(code, addmalts_warning = function(w) {
    testthat::expect_s3_class(w, paste0("addmalts_", w$code))
    said <<- c(said, list(data.frame(code = w$code, message = conditionMessage(w))))
    invokeRestart("muffleWarning")
  })
  list(value = value, said = do.call(rbind, said))
}

expect_one_list <- function(found) {
  listed <- diagnostics(found$value)
  testthat::expect_setequal(listed$message, found$said$message)
  testthat::expect_identical(sort(listed$code), sort(found$said$code))
  text <- gsub("\\s+", " ", format(summary(found$value)))
  testthat::expect_true(all(vapply(listed$message, grepl, NA, text, fixed = TRUE)))
}

test_that("a clean fit lists nothing", {
  expect_identical(dim(diagnostics(main_fit())), c(0L, 3L))
  expect_named(diagnostics(main_fit()), c("code", "message", "scope"))
})

test_that("warnings of R and of Python are one list, which is saved with the fit", {
  data <- transform(patients, age = replace(age, 1:12, -999), late = replace(id > 30, 5, NA))
  found <- raised(addmalts(score ~ age, data, "arm", id = "id", subset = late, repeats = 1))
  expect_true(all(c("subset_gaps", "missing_code") %in% found$said$code))
  expect_one_list(found)
  expect_match(diagnostics(found$value)$message, "set it to NA and", all = FALSE)
  path <- save_addmalts(found$value, withr::local_tempfile())
  expect_identical(diagnostics(load_addmalts(path)), diagnostics(found$value))
})

test_that("an effect lists what was raised for it, and passes it on", {
  fit <- main_fit()
  found <- raised(ate(fit, replace(age > 30, 3, NA) & sex != "X"))
  expect_identical(found$said$code, c("subset_gaps", "unknown_label"))
  expect_one_list(found)
  expect_true("subset_gaps" %in% diagnostics(ate_by(found$value, sex))$code)
  expect_one_list(raised(contrast(fit, sex %in% c("F", "X"), sex == "M")))
  expect_one_list(raised(time_in_range(fit, 100, 200)))
  expect_identical(nrow(diagnostics(fit)), 0L)
})

test_that("one kind of warning can be silenced", {
  quiet <- function(code) suppressWarnings(code, classes = "addmalts_unknown_label")
  expect_no_warning(quiet(ate(main_fit(), sex != "X")))
  expect_caution(quiet(ate(main_fit(), replace(age > 30, 3, NA))), "subset is NA")
})

test_that("scores are in the order of the data, and average to the estimate", {
  effect <- effect_on(main_fit(), "mean", age > 40)
  found <- scores(effect)
  expect_identical(found$id, patients$id)
  expect_equal(colMeans(found[-1]), coef(effect))
})

test_that("distributions pass through Python's file", {
  glucose <- glucose_with()$glucose
  path <- save_distributions(glucose, withr::local_tempfile())
  expect_equal(load_distributions(path), glucose)
  expect_refusal(load_addmalts(path), "save_addmalts()")
})
