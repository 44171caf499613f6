# The peers of units.py, untuned: intervals for the effect at each unit's covariates.
files <- commandArgs(trailingOnly = TRUE)

forest <- function(x, y, t) {
  found <- predict(grf::causal_forest(x, y, t, num.threads = 1, seed = 1), estimate.variance = TRUE)
  found$predictions + outer(sqrt(found$variance.estimates), qnorm(c(0.5, 0.025, 0.975)))
}

bart <- function(x, y, t) {
  both <- rbind(cbind(x, t = 1), cbind(x, t = 0))
  draws <- dbarts::bart(cbind(x, t), y, both, verbose = FALSE, seed = 1L)$yhat.test
  effects <- draws[, seq_along(y)] - draws[, -seq_along(y)]
  cbind(colMeans(effects), base::t(apply(effects, 2, quantile, c(0.025, 0.975))))
}

studies <- read.csv(files[1])
rows <- lapply(split(studies, studies[c("seed", "design")], drop = TRUE), function(study) {
  x <- as.matrix(Filter(Negate(anyNA), study[startsWith(names(study), "x")]))
  each <- Map(function(method, name) {
    seconds <- system.time(found <- method(x, study$y, study$t))[["user.self"]]
    limits <- stats::setNames(data.frame(found), c("estimate", "conf_low", "conf_high"))
    data.frame(study[c("design", "seed", "truth")], method = name, limits, seconds)
  }, list(forest, bart), c("grf", "BART"))
  do.call(rbind, each)
})
write.csv(do.call(rbind, rows), files[2], row.names = FALSE)
