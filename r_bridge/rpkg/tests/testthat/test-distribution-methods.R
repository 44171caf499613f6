skip_without_python()
timed <- transform(readings, minute = 5 * seq_along(id))
glucose <- distributions_from_readings(timed, "id", "gl", time = "minute", levels = grid)

test_that("a selection equals the distributions of those readings, in the order asked for", {
  ids <- c(30L, 6L, 12L)
  direct <- distributions_from_readings(timed[timed$id %in% ids, ], "id", "gl",
    time = "minute", levels = grid[2:4]
  )
  expect_equal(glucose[paste(sort(ids)), 2:4], direct)
  expect_equal(glucose[glucose$ids %in% ids, c(0.25, 0.5, 0.75)], direct)
  chosen <- glucose[factor(ids)]
  expect_identical(chosen$ids, ids)
  expect_equal(summaries(chosen)$mean, as.vector(tapply(timed$gl, timed$id, mean)[paste(ids)]))
  expect_identical(share_between(chosen, 3, 6), share_between(glucose, 3, 6)[paste(ids)])
  expect_identical(glucose[c(10, 2, 4)], chosen)
  expect_identical(glucose[-(7:n)], head(glucose))
  expect_identical(tail(glucose, 1)$ids, max(patients$id))
  expect_identical(glucose[rev(share_between(glucose, 0, 5) > 0.5)]$ids, {
    glucose$ids[share_between(glucose, 0, 5) > 0.5]
  })
  reversed <- quick_fit(held = list(glucose = glucose[n:1]))
  expect_same_fit(reversed, quick_fit(held = list(glucose = glucose)))
})

test_that("base R's functions of vectors see units, and logical levels are no numbers", {
  expect_identical(rev(glucose)$ids, rev(glucose$ids))
  expect_identical(lengths(split(glucose, glucose$ids > 60)), c("FALSE" = 20L, "TRUE" = 100L))
  expect_identical(glucose[, grid > 0.3]$levels, grid[3:5])
})

test_that("distributions are still a list", {
  expect_named(lapply(glucose, class), names(glucose))
  expect_identical(glucose[c("ids", "levels")], list(ids = sort(patients$id), levels = grid))
  expect_output(str(glucose), "quantiles")
})

test_that("a doubtful selection is refused", {
  expect_refusal(glucose[patients$id], "x[as.character(ids)]")
  expect_refusal(glucose["4"], "No unit has the id '4'")
  expect_refusal(glucose[c(1, 1)], "more than once")
  expect_refusal(glucose[c(TRUE, FALSE)], "2 values")
  expect_refusal(glucose[c(1, NA)], "has NA")
  expect_refusal(glucose[1:5] <- glucose[6:10], "cannot be replaced")
  expect_refusal(glucose[0], "cannot be empty")
  expect_refusal(glucose[, 0.4], "j has 0.4")
})

test_that("the summary gives quartiles over the units", {
  table <- summary(glucose)
  expect_equal(unname(table["Mean", ]), unname(quantile(tapply(timed$gl, timed$id, mean))))
  expect_equal(unname(table["Readings", c(1, 5)]), range(table(timed$id)))
  expect_equal(table["Quantile 0.5", "Median"], median(as.matrix(glucose)[, "0.5"]))
  expect_output(print(table), "120 units")
  bare <- distributions_from_quantiles(as.matrix(glucose))
  expect_false("Readings" %in% rownames(summary(bare)))
})

test_that("a plot has every unit, or 200 from the lowest to the highest", {
  withr::local_pdf(NULL)
  expect_identical(plot(glucose, "density"), as.matrix(glucose))
  many <- distributions_from_quantiles(outer(500:1, 1:3, "+"), 1:500, grid[2:4])
  drawn <- plot(many)
  expect_identical(c(nrow(drawn), range(drawn)), c(200, 2, 503))
})
