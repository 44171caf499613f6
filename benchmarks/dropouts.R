# The peers of dropouts.py: the effect at the last visit of each trial in a file.
files <- commandArgs(trailingOnly = TRUE)
visits <- c("y1", "y2", "y3")

# Unstructured covariance, and every term by visit.
mixed_model <- function(trial) {
  trial$id <- seq_len(nrow(trial))
  long <- na.omit(reshape(trial, visits, "y", "time", "id", direction = "long"))
  long$visit <- relevel(factor(long$time), "3")
  fit <- nlme::gls(y ~ visit * (t + age + y0), long,
    correlation = nlme::corSymm(form = ~ time | id), weights = nlme::varIdent(form = ~ 1 | visit),
    control = nlme::glsControl(apVar = FALSE)
  )
  # gls has no Satterthwaite degrees of freedom. Those of the completers' regression are close.
  margin <- qt(0.975, sum(!is.na(trial$y3)) - 4) * sqrt(vcov(fit)["t", "t"])
  coef(fit)[["t"]] + c(0, -margin, margin)
}

# Normal imputations from the arm, the covariates and the earlier visits; then Rubin's rules.
imputation <- function(trial) {
  earlier <- 1 * lower.tri(diag(ncol(trial)))
  dimnames(earlier) <- list(names(trial), names(trial))
  imputed <- mice::mice(trial, 20, "norm", earlier, maxit = 1, printFlag = FALSE)
  fits <- vapply(mice::complete(imputed, "all"), function(whole) {
    coef(summary(lm(y3 ~ t + age + y0, whole)))["t", 1:2]
  }, numeric(2))
  pooled <- mice::pool.scalar(fits[1, ], fits[2, ]^2, n = nrow(trial), k = 4)
  pooled$qbar + c(0, -1, 1) * qt(0.975, pooled$df) * sqrt(pooled$t)
}

completers <- function(trial) {
  fit <- lm(y3 ~ t + age + y0, trial)
  c(coef(fit)[["t"]], confint(fit)["t", ])
}

set.seed(1)
methods <- list(`Mixed model` = mixed_model, `Multiple imputation` = imputation, Completers = completers)
trials <- read.csv(files[1])
rows <- lapply(split(trials, trials[c("seed", "case")]), function(trial) {
  found <- t(vapply(methods, function(method) method(trial[c("age", "t", "y0", visits)]), numeric(3)))
  data.frame(
    case = trial$case[1], seed = trial$seed[1], method = names(methods),
    estimate = found[, 1], low = found[, 2], high = found[, 3]
  )
})
write.csv(do.call(rbind, rows), files[2], row.names = FALSE)
