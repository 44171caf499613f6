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

test_that("SPSS's missing codes are NA wherever a column is read", {
  gaps <- transform(patients, age = replace(age, 1:12, NA))
  declared <- replace(gaps$age, 1:12, 999)
  answers <- function(data) {
    fit <- quick_fit(score ~ noise, data, NULL)
    list(
      coef(quick_fit(score ~ noise, data, NULL, subset = age > 50)), coef(ate(fit, age > 50)),
      coef(quick_fit(score ~ log(age), data, NULL, missing = "drop")),
      coef(quick_fit(score ~ age, data, NULL, missing = "drop", subset = noise > -1)),
      tidy(ate_by(fit, age > 50)), tidy(projection(fit, ~age))
    ) |> suppressWarnings()
  }
  for (age in list(
    haven::labelled_spss(declared, c(unknown = 999), na_values = 999),
    structure(declared, na_range = c(990, 999))
  )) {
    expect_equal(answers(replace(gaps, "age", list(age))), answers(gaps))
    expect_refusal(effect_on(main_fit(), age), "12 units")
    expect_refusal(distributions_from_samples(list(a = age)), "12")
  }
})

test_that("a labelled code in a condition, a term or a weight is named until it is seen to", {
  data <- patients
  data$pay <- haven::labelled(replace(data$age, 1:5, 99), c(refused = 99))
  fit <- quick_fit(data = data)
  expect_caution(ate(fit, pay > 50), "99 = 'refused'")
  expect_caution(quick_fit(score ~ log(pay), data), "99 = 'refused'")
  expect_caution(quick_fit(data = data, sample_weight = "pay"), "99 = 'refused'")
  expect_no_warning(ate(fit, pay > 50 & pay != "refused"))
  expect_no_warning(ate(fit, as.numeric(pay) > 50))
  expect_no_warning(ate(fit, !is.na(pay)))
  expect_caution(ate(fit, !is.na(pay) & pay > 50), "99 = 'refused'")
  expect_match(capture_warnings(effect_on(fit, data$pay))[1], "99 = 'refused'")
  expect_caution(distributions_from_samples(list(a = data$pay)), "99 = 'refused'")
  expect_caution(ate(quick_fit(model, coded, NULL, treated = 1), region >= "south"), "'north'")
})

test_that("labels that look like other codes are labels in quotes, and codes without", {
  data <- patients
  data$arm <- haven::labelled(data$arm + 1, c("0" = 1, "1" = 2))
  expect_same_fit(quick_fit(data = data, treated = "1"), main_fit())
  expect_same_fit(quick_fit(data = data, treated = 2), main_fit())
})

test_that("terms read new units' codes and labels alike", {
  for (model in c(score ~ age + I(region == "east"), score ~ age + I(region == 2))) {
    fit <- quick_fit(model, coded, NULL, treated = "CGM")
    expected <- predict(fit, coded[1:8, ], method = "barycenter")
    for (region in list(as.double(coded$region), plain$region, as.character(plain$region))) {
      new <- replace(plain, "region", list(region))[1:8, ]
      expect_identical(predict(fit, new, method = "barycenter"), expected)
    }
  }
})
