library(testthat)
library(addmalts)

results <- as.data.frame(test_check("addmalts"))
if (!tolower(Sys.getenv("CI")) %in% c("", "0", "false")) {
  stopifnot("Nothing may be skipped in CI" = !any(results$skipped))
}

# R CMD check counts unexpected warnings without showing them.
for (expectation in unlist(results$result, recursive = FALSE)) {
  if (inherits(expectation, "expectation_warning")) {
    message("In '", expectation$test, "': ", conditionMessage(expectation))
  }
}
stopifnot("Every warning must be expected" = !any(results$warning > 0))
