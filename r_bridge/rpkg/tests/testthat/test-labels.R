skip_without_python()

regions <- c(north = 1, east = 2, south = 3, west = 4)
coded <- transform(patients, region = 1 + id %% 4, arm = 2 - arm)
plain <- transform(coded,
  region = factor(region, regions, names(regions)), arm = c("CGM", "meter")[arm]
)
coded$region <- haven::labelled(coded$region, regions)
coded$arm <- haven::labelled(coded$arm, c(CGM = 1, meter = 2))
model <- score ~ age + region

test_that("a Stata file's labelled columns are categories, and name the arms", {
  path <- withr::local_tempfile(fileext = ".dta")
  haven::write_dta(coded, path)
  expected <- quick_fit(model, plain, NULL, treated = "CGM")
  for (treated in list("CGM", 1)) {
    expect_no_warning(fit <- quick_fit(model, haven::read_dta(path), NULL, treated = treated))
    expect_identical(format(summary(fit)), format(summary(expected)))
  }
  expect_equal(balance(fit), balance(expected))
  expect_equal(tidy(ate_by(fit, region)), tidy(ate_by(expected, region)))
  expect_equal(tidy(projection(fit, ~region)), tidy(projection(expected, ~region)))
  expect_refusal(quick_fit(model, coded, NULL), "treated='")
})

test_that("a condition may use the label or the code", {
  fit <- quick_fit(model, coded, NULL, treated = "CGM")
  east <- ate(fit, id %% 4 == 1)
  expect_same_fit(ate(fit, region == "east"), east)
  expect_same_fit(ate(fit, region == 2), east)
  expect_same_fit(ate(fit, !region %in% c("north", "south", "west")), east)
  expect_refusal(ate(fit, region == "East"), "Choose from 'north'")
  expect_same_fit(
    update(fit, subset = region != "west"),
    quick_fit(model, plain[plain$region != "west", ], NULL, treated = "CGM")
  )
})

test_that("new units may have codes, labels, or other codes for the same labels", {
  fit <- quick_fit(model, coded, NULL, treated = "CGM")
  expected <- predict(fit, plain[1:8, ], method = "barycenter")
  codes <- as.double(coded$region[1:8])
  for (region in list(codes, coded$region[1:8], haven::labelled(5 - codes, 5 - regions))) {
    new <- replace(plain[1:8, ], "region", list(region))
    expect_identical(predict(fit, new, method = "barycenter"), expected)
  }
})

test_that("a labelled 0/1 treatment or outcome needs nothing more", {
  data <- transform(patients, high = as.double(noise > 0))
  expected <- quick_fit(high ~ age, data, NULL)
  data$arm <- haven::labelled(data$arm, c(meter = 0L, CGM = 1L))
  data$high <- haven::labelled(data$high, c(no = 0, yes = 1))
  expect_no_warning(fit <- quick_fit(high ~ age, data, NULL))
  expect_same_fit(fit, expected)
  expect_identical(fit$contrast, "arm: CGM vs meter")
})

test_that("a measure with a few labels stays a number, and its labelled codes are named", {
  data <- patients
  data$age <- haven::labelled(data$age, c(refused = 99))
  expect_no_warning(expect_same_fit(quick_fit(data = data), main_fit()))
  data$age[1:2] <- 99
  said <- capture_warnings(quick_fit(data = data))
  expect_match(said, "(99 = 'refused')", fixed = TRUE, all = FALSE)
  data$age <- haven::labelled_spss(as.double(data$age), c(refused = 99), na_values = 99)
  expect_refusal(quick_fit(data = data), "missing or infinite for 2 units")
  expect_caution(quick_fit(region ~ age, coded, NULL, treated = 1), "codes are used as numbers")
})

test_that("labels are read without haven's methods", {
  bare <- lapply(coded, unclass) |> as_frame()
  expect_same_fit(
    quick_fit(model, bare, NULL, treated = "CGM", subset = age > 25),
    quick_fit(model, plain, NULL, treated = "CGM", subset = age > 25)
  )
  shared <- structure(c(1, 2, 3, 9), labels = c(a = 1, b = 2, b = 3, gone = 9), na_range = c(8, 9))
  expect_identical(as.character(read_labels(shared, "x")), c("a", "b (2)", "b (3)", NA))
})
