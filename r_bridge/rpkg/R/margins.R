#' Superiority, non-inferiority and equivalence
#'
#' Tests the [effect on the mean][mean_effect] against a margin. Where more is better,
#' non-inferiority with a margin of 3 is `test_mean(x, -3, "greater")`. Equivalence is judged by two
#' one-sided tests. A one-sided p-value below 0.025 agrees with the 95% interval.
#'
#' @param x A fit, an effect, or a result of [shifted()].
#' @param value The margin, on the scale of the effect (treated minus control). For `"equivalent"`
#'   it is the lower and the upper limit.
#' @param alternative What is to be shown of the effect, as in [t.test()].
#' @return An object of class `htest`.
#' @examplesIf addmalts_available()
#' study <- simulate_study("linear", n = 200)
#' fit <- addmalts(y ~ ., study$data, "t", distributions = study$distributions, id = "id")
#' test_mean(fit, 9, "greater")
#' test_mean(fit, c(9, 11), "equivalent")
#' @export
test_mean <- function(x, value = 0, alternative = c("two.sided", "greater", "less", "equivalent")) {
  alternative <- sub("-", ".", alternative, fixed = TRUE) # Python writes "two-sided"
  alternative <- match.arg(alternative)
  found <- ask_mean(x, "test_mean", value = value, alternative = chartr(".", "-", alternative))
  test <- as_htest(found, title_of(x), "t")
  test$method <- paste("Test that", found$hypothesis)
  test$estimate <- c(effect = mean_effect(x)$estimate)
  if (alternative == "equivalent") {
    test$alternative <- paste("true effect is between", value[1L], "and", value[2L])
  } else {
    test[c("alternative", "null.value")] <- list(alternative, c(effect = unname(value)))
  }
  test
}
