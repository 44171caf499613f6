skip_without_python()

brackets <- data.frame(
  town = rep(c(100000, 7), each = 3), from = c(0, 10, 30), to = c(10, 30, NA),
  households = c(50, 42, 8, 30, 70, 0)
)
from_brackets <- function(data = brackets, levels = grid, ...) {
  distributions_from_bins(data, "town", "from", "to", "households", levels = levels, ...)
}

test_that("bins are filled evenly, also after a selection and in a saved object", {
  income <- from_brackets()
  expect_equal(income$ids, c(7, 100000))
  expect_equal(unname(as.matrix(income)["7", ]), approx(c(0, 0.3, 1), c(0, 10, 30), grid)$y)
  restored <- unserialize(serialize(income, NULL))["100000"]
  expect_equal(unname(share_between(restored, 5, 20)), 0.25 + 0.21)
})

test_that("means are taken by id or from a column", {
  named <- from_brackets(means = setNames(c(15, 17), c(100000, 7)))
  expect_equal(summaries(named)$mean, c(17, 15))
  expect_equal(from_brackets(cbind(brackets, m = rep(c(15, 17), each = 3)), means = "m"), named)
  towns <- transform(brackets, town = factor(town, labels = c("z", "a")))
  expect_warning(one <- from_brackets(towns, means = c(a = 15)), class = "addmalts_unknown_means")
  expect_equal(summaries(one[c("a", "z")])$mean, c(15, 15.5))
  expect_refusal(from_brackets(means = c(15, 17)), "named by id")
  expect_refusal(from_brackets(means = c(a = 15)), "no value for any unit")
})

test_that("bad bins are refused and the open bin is noted", {
  expect_refusal(from_brackets(transform(brackets, to = to + 1)), "overlap")
  expect_refusal(from_brackets(transform(brackets, households = -1)), "negative")
  expect_warning(from_brackets(levels = c(0.5, 0.95)), class = "addmalts_open_bin")
})

test_that("summaries and effects know the Gini coefficient and ratios", {
  by_hand <- tapply(readings$gl + 10, readings$id, function(x) {
    deciles <- quantile(x, c(0.9, 0.1), type = 1)
    c(mean(abs(outer(x, x, "-"))) / (2 * mean(x)), deciles[1] / deciles[2])
  })
  held <- distributions_from_readings(transform(readings, gl = gl + 10), "id", "gl", levels = grid)
  found <- summaries(held, c("gini", "p90/p10"))
  expect_named(found, c("id", "gini", "p90/p10"))
  expect_equal(as.matrix(found[-1]), do.call(rbind, by_hand), ignore_attr = TRUE)
  expect_named(summaries(held, "count"), c("id", "count"))
  expect_refusal(summaries(held, "gin"), "'gini'")
  fit <- quick_fit(held = list(glucose = held))
  given <- effect_on(fit, setNames(found$gini, found$id))
  expect_equal(coef(effect_on(fit, "gini")), coef(given), ignore_attr = TRUE)
})

test_that("a function gets the allowance for unequal counts that a name gets", {
  place <- ave(readings$gl, readings$id, FUN = seq_along)
  short <- readings[place <= 15 | readings$id %in% patients$id[patients$arm == 0], ]
  held <- distributions_from_readings(transform(short, gl = exp(gl / 3)), "id", "gl", levels = grid)
  suppressWarnings(classes = "addmalts_warning", {
    fit <- quick_fit(held = list(glucose = held))
    expect_same_fit(effect_on(fit, function(q) q[["0.75"]] - q[["0.25"]]), effect_on(fit, "iqr"))
  })
})
