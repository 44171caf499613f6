skip_without_python()

page_of <- function(...) {
  path <- withr::local_tempfile(fileext = ".html")
  write_report(main_fit(), path, ...) # nolint: object_usage_linter. It is in the helpers.
  paste(readLines(path, encoding = "UTF-8"), collapse = "\n")
}

test_that("a report holds the fit, further effects and tables, and no ids", {
  spread <- effect_on(main_fit(), function(q) q[[5L]] - q[[1L]])
  extra <- list(
    "Spread <b>" = spread, Chosen = ate(main_fit(), !id %in% c(351, 354)),
    Sexes = tidy(ate_by(main_fit(), "sex")), Named = data.frame(x = 1.5, row.names = "a row")
  )
  page <- page_of(title = "Trial & error", level = 0.9, extra = extra)
  mean <- mean_effect(main_fit(), level = 0.9)
  wanted <- c(
    "<h1>Trial &amp; error</h1>", "Spread &lt;b&gt;", "subgroup chosen by id", ">CI from<",
    ">a row<", sprintf("%.2f to %.2f", mean$conf.low, mean$conf.high),
    sprintf(">%.3f<", mean_effect(spread)$estimate)
  )
  for (text in wanted) {
    expect_true(grepl(text, page, fixed = TRUE), label = text)
  }
  expect_false(grepl("351, 354", page, fixed = TRUE))
})

test_that("a report refuses what it cannot hold", {
  effect <- ate(main_fit())
  expect_refusal(page_of(extra = effect), "a different name for each")
  expect_refusal(page_of(extra = list(a = effect, a = effect)), "a different name for each")
  expect_refusal(page_of(extra = list(a = main_fit())), "no effect or table")
  expect_refusal(page_of(extra = list(a = ate(quick_fit(k = 3)))), "another fit")
  expect_refusal(page_of(extra = list(a = patients[1:3, ])), "rows of single units")
  expect_refusal(write_report(main_fit(), tempfile(fileext = ".pdf")), "neither .html nor .docx")
})

test_that("the remark on a further effect is not taken for the fit's", {
  page <- suppressWarnings(page_of(extra = list(Few = ate(main_fit(), age > 76))))
  expect_match(page, "few_degrees.*The fit has no warnings")
})
