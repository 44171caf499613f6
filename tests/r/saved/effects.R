# How effects.rds was made under release 0.2, with a simulated study. It is never made again:
# made <- things(); saveRDS(list(made = made, said = answers(made)), "effects.rds", compress = "xz")

things <- function() {
  study <- simulate_study("hetero", n = 80, levels = c(0.1, 0.5, 0.9), readings = 12)
  data <- study$data[c("id", "t", "x1", "x2")]
  fit <- addmalts(y ~ x1 + x2, data, "t", study$distributions, id = "id", k = 3, repeats = 1)
  high <- ate(fit, x1 > -0.8, estimand = "att")
  groups <- ate_by(high, x2 > 0)
  list(
    everyone = ate(fit), high = high, named = effect_on(fit, "sd", x2 > 0),
    by_function = effect_on(fit, function(q) q[3] - q[1]), by_values = effect_on(fit, data$x1^2),
    range = time_in_range(fit, 5, 12, x2 > 0), contrast = contrast(fit, x2 > 0, TRUE),
    groups = groups, group = groups$effects[[2]], slopes = projection(fit, ~ x1 + x2),
    hidden = sensitivity(high, benchmark = "x1")
  )
}

answers <- function(made) {
  c(
    lapply(made[names(made) != "hidden"], tidy),
    list(
      follow_up = coef(contrast(made$named, x1 > 0, TRUE)), equal = test_equal(made$groups),
      hidden = format(summary(made$hidden, for_paper = TRUE))
    )
  )
}
