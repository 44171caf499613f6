skip_without_python <- function() {
  testthat::skip_if_not(addmalts_available(), "the Python side is not installed")
}

# A simulated study whose rows are not in the order of its ids.
patients <- withr::with_seed(1, {
  n <- 120L
  data.frame(
    id = sample(n) * 3L, age = round(runif(n, 20, 80)), sex = sample(c("F", "M"), n, TRUE),
    arm = sample(rep(0:1, n / 2L)), noise = rnorm(n)
  )
})
patients$score <- patients$age / 10 + 2 * patients$arm + patients$noise
readings <- withr::with_seed(2, {
  rows <- rep(seq_len(n), sample(150:250, n, TRUE))
  data.frame(id = patients$id[rows], gl = rnorm(length(rows), patients$score[rows]))
})
grid <- c(0.1, 0.25, 0.5, 0.75, 0.9)

# `as_id` recodes the ids in the readings.
glucose_with <- function(as_id = identity) {
  table <- data.frame(id = as_id(readings$id), gl = readings$gl)
  list(glucose = distributions_from_readings(table, "id", "gl", levels = grid))
}

quick_fit <- function(formula = glucose ~ age + sex, data = patients, held = glucose_with(), ...) {
  addmalts(formula, data, "arm", distributions = held, id = "id", repeats = 1, ...)
}

# For a fit of some rows, with the distributions of all.
of_some <- function(code) {
  suppressWarnings(code, classes = "addmalts_unused_ids")
}

shared <- new.env()
main_fit <- function() {
  if (is.null(shared$fit)) {
    shared$fit <- quick_fit()
  }
  shared$fit
}

expect_same_fit <- function(a, b) {
  testthat::expect_equal(coef(a), coef(b), tolerance = 1e-10)
  testthat::expect_equal(vcov(a), vcov(b), tolerance = 1e-10)
}

expect_refusal <- function(code, text) {
  testthat::expect_error(code, text, fixed = TRUE, class = "addmalts_error")
}

expect_caution <- function(code, text) {
  testthat::expect_warning(code, text, fixed = TRUE, class = "addmalts_warning")
}
