library(testthat)
library(addmalts)

results <- as.data.frame(test_check("addmalts"))
if (!tolower(Sys.getenv("CI")) %in% c("", "0", "false")) {
  stopifnot("Nothing may be skipped in CI" = !any(results$skipped))
}
stopifnot("Every warning must be expected" = !any(results$warning > 0))
