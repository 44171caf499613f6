skip_without_python()

test_that("the estimate is that of matching by hand", {
  fit <- addmalts(score ~ noise, patients, "arm",
    id = "id", k = 1, metric = "equal", bias_correction = FALSE, estimand = "att"
  )
  treated <- patients[patients$arm == 1, ]
  control <- patients[patients$arm == 0, ]
  nearest <- apply(abs(outer(treated$noise, control$noise, "-")), 1, which.min)
  expect_equal(coef(fit), c("0.5" = mean(treated$score - control$score[nearest])))
  expect_identical(matched_pairs(fit)$id, treated$id)
  expect_identical(matched_pairs(fit)$match, control$id[nearest])
  expect_equal(coef(lm(score ~ arm, patients, weights = weights(fit)))[["arm"]], coef(fit)[[1]])
})

test_that("ids of every type sort alike and come back as they went", {
  padded <- function(id) sprintf("%04d", id)
  types <- list(
    as.double, padded, function(id) id * 1e10, function(id) id + 0.5,
    function(id) factor(padded(id), rev(sort(padded(patients$id)))),
    function(id) as.Date("2020-01-01") + id
  )
  for (as_id in types) {
    data <- transform(patients, id = as_id(id))
    held <- glucose_with(as_id)
    fit <- quick_fit(data = data, held = held)
    expect_same_fit(fit, main_fit())
    expect_identical(held$glucose$ids, as_id(sort(patients$id)))
    expect_identical(cate(fit, "barycenter")$id, data$id)
    expect_identical(unique(matched_pairs(fit)$id), data$id)
    expect_identical(matched_group(fit, as_id(15))$id, as_id(matched_group(main_fit(), 15)$id))
  }
})

test_that("7 joins 7L, and '7' does not", {
  expect_same_fit(quick_fit(held = glucose_with(as.double)), main_fit())
  expect_same_fit(quick_fit(data = transform(patients, id = as.double(id))), main_fit())
  expect_refusal(quick_fit(held = glucose_with(as.character)), "3 against '3'")
  expect_refusal(quick_fit(held = glucose_with(factor)), "as.integer() or as.character()")
  expect_refusal(matched_group(main_fit(), "3"), "write 3 for '3'")
  expect_refusal(matched_group(main_fit(), 4), "The id 4 is unknown")
})

test_that("row names are ids, and row numbers are never joined on", {
  named <- data.frame(patients[-1], row.names = sprintf("%04d", patients$id))
  held <- glucose_with(function(id) sprintf("%04d", id))
  fit <- addmalts(glucose ~ age + sex, named, "arm", held, repeats = 1)
  expect_same_fit(fit, main_fit())
  expect_identical(overlap(fit)$id, row.names(named))
  expect_refusal(addmalts(glucose ~ age, patients, "arm", glucose_with()), "with id=")
})

test_that("the order of rows and the type of container do not matter", {
  expect_same_fit(quick_fit(data = patients[n:1, ]), main_fit())
  data <- tibble::as_tibble(patients)
  data$notes <- as.list(data$id)
  data$pair <- cbind(data$age, data$age)
  data$nested <- patients
  fit <- quick_fit(data = data)
  expect_same_fit(fit, main_fit())
  expect_s3_class(augment(fit), "tbl_df")
  expect_identical(nobs(ate(fit, pair[, 1] > 50)), sum(data$age > 50))
  expect_refusal(quick_fit(glucose ~ notes, data), "Column 'notes' (list)")
  expect_refusal(quick_fit(glucose ~ pair, data), "Column 'pair' (matrix)")
})

test_that("covariates of every type count as their numbers or labels", {
  start <- as.POSIXct("2020-03-01", "America/New_York")
  ages <- list(
    as.integer(patients$age), as.Date("1970-01-01") + patients$age, start + patients$age,
    as.difftime(patients$age, units = "weeks"), ordered(patients$age, 20:80)
  )
  # Equal distances in age would be split by rounding, which differs between units of measure.
  reference <- quick_fit(score ~ age + noise, metric = "equal")
  for (values in ages) {
    fit <- quick_fit(score ~ age + noise, replace(patients, "age", list(values)), metric = "equal")
    expect_equal(matched_pairs(fit), matched_pairs(reference))
    group <- matched_group(fit, 3)
    expect_true(all(group$age == values[match(group$id, patients$id)]))
  }
  data <- transform(patients, sex = factor(sex, c("X", "M", "F")))
  expect_same_fit(quick_fit(data = data), main_fit())
  expect_same_fit(
    quick_fit(data = transform(patients, sex = sex == "F")),
    quick_fit(data = transform(patients, sex = as.double(sex == "F")))
  )
})

test_that("the treatment may be logical, double or labelled", {
  expect_same_fit(quick_fit(data = transform(patients, arm = arm == 1)), main_fit())
  expect_identical(quick_fit(data = transform(patients, arm = arm * 1))$contrast, "arm: 1 vs 0")
  data <- transform(patients, arm = factor(arm, 1:0, c("CGM", "usual")))
  expect_same_fit(quick_fit(data = data, treated = data$arm[data$arm == "CGM"][1]), main_fit())
  expect_refusal(quick_fit(data = data), "treated='CGM'")
})

test_that("NA of every type is a gap", {
  columns <- list(
    patients$sex == "F", as.integer(patients$age), patients$age, patients$sex, factor(patients$sex),
    ordered(patients$sex), .Date(patients$age), .POSIXct(patients$age)
  )
  for (values in columns) {
    data <- replace(patients, "x", list(replace(values, 4, NA)))
    expect_refusal(
      quick_fit(score ~ x, data, NULL),
      paste0("Column 'x' is missing or infinite for 1 unit (ids ", patients$id[4], ")")
    )
  }
  data <- transform(patients, arm = replace(arm == 1, 4, NA))
  expect_caution(fit <- quick_fit(data = data, missing = "drop"), "Dropped 1 unit")
  expect_same_fit(fit, of_some(quick_fit(data = patients[-4, ])))
  expect_identical(dropped_units(fit), data.frame(id = data$id[4], reason = "no value for arm"))
  expect_identical(which(weights(fit) == 0), setNames(4L, data$id[4]))
  expect_identical(which(is.na(augment(fit)$.effect)), 4L)
  expect_refusal(matched_group(fit, data$id[4]), "was dropped")
  expect_no_warning(ate(fit, arm))
})

test_that("the text 'NA' is no gap", {
  data <- transform(patients, sex = ifelse(sex == "F", "NA", "M"))
  expect_same_fit(quick_fit(data = data), main_fit())
  data <- transform(patients, sex = addNA(factor(sex, "F")))
  expect_same_fit(quick_fit(data = data), main_fit())
})

test_that("blank text is named, also as a factor and in the summary", {
  gappy <- transform(patients, sex = replace(sex, 1:9, NA))
  text <- utils::capture.output(write.csv(gappy, na = ""))
  for (factors in c(TRUE, FALSE)) {
    data <- read.csv(text = text, stringsAsFactors = factors)
    expect_caution(fit <- quick_fit(data = data), "'sex' is blank for 9 units")
    expect_match(format(summary(fit)), "is blank")
  }
})

test_that("MatchIt's and survey's spellings give the same fit", {
  data <- transform(patients, old = age >= 50, ward = id %% 20, w = 1 + id %% 4)
  plain <- quick_fit(glucose ~ age, data, estimand = "att", exact = c("sex", "old"), k = 3)
  spelt <- quick_fit(glucose ~ age, estimand = "ATT", exact = ~ sex + I(age >= 50), k = 3)
  expect_same_fit(spelt, plain)
  expect_same_fit(ate(spelt, estimand = "ATC"), ate(plain, estimand = "atc"))
  expect_equal(predict(spelt, patients[1:4, ]), predict(plain, data[1:4, ]))
  suppressWarnings(expect_same_fit(
    addmalts(score ~ age, data, ~arm, id = ~id, cluster = ~ward, sample_weight = ~w),
    addmalts(score ~ age, data, "arm", id = "id", cluster = "ward", sample_weight = "w")
  ))
  expect_refusal(quick_fit(exact = ~ sex:age), "interaction")
  expect_refusal(quick_fit(exact = ~sxe), "Did you mean 'sex'?")
  expect_refusal(quick_fit(exact = patients$age), "Name columns in quotes")
  expect_refusal(addmalts(arm ~ age, patients), "outcome on its left")
})

test_that("a subset of rows is the fit of those rows alone", {
  limit <- 35
  older <- patients[patients$age >= limit, ]
  by_hand <- quick_fit(data = older, held = list(glucose = glucose_with()$glucose[paste(older$id)]))
  fit <- quick_fit(subset = age >= limit)
  expect_same_fit(fit, by_hand)
  expect_identical(weights(fit), weights(by_hand))
  expect_identical(format(summary(fit)), format(summary(by_hand)))
  expect_output(print(fit), "units with age >= limit")
  expect_same_fit(quick_fit(subset = patients$age >= limit), by_hand)
  expect_same_fit(quick_fit(subset = ~ age >= limit), by_hand)

  numbered <- addmalts(score ~ age, tibble::as_tibble(patients), "arm", subset = age >= limit)
  expect_identical(cate(numbered)$id, which(patients$age >= limit))
  expect_caution(quick_fit(subset = ifelse(id == 3, NA, TRUE)), "left out of the fit")
  expect_caution(quick_fit(score ~ age, subset = score > 3), "chosen by their outcome")
  expect_no_warning(quick_fit(score ~ age, subset = !is.na(score)))
  expect_refusal(quick_fit(subset = age > 100), "no row")
  expect_refusal(quick_fit(subset = 1:50), "TRUE or FALSE")
})

test_that("odd names and labels stay as they are", {
  odd <- c("\u00e2ge (\u5e74)", "stop('x') `y`")
  data <- setNames(patients, c("id", odd, names(patients)[4:6]))
  data[[odd[2]]] <- ifelse(patients$sex == "F", "f\u00e9e", iconv("m\u00e2le", "UTF-8", "latin1"))
  fit <- quick_fit(glucose ~ . - noise - score, data)
  expect_same_fit(fit, main_fit())
  expect_named(metric_weights(fit), odd)
  expect_identical(balance(fit)$category, c(NA, "m\u00e2le"))
  expect_identical(all.vars(formula(fit)), c("glucose", odd))
  data[[odd[1]]][1] <- NA
  expect_refusal(quick_fit(glucose ~ ., data), odd[1])
})

test_that("terms are computed by R, and again for new units", {
  cut <- 50
  fit <- quick_fit(glucose ~ scale(log(age)) + factor(age > cut))
  data <- transform(patients, a = c(scale(log(age))), b = factor(age > cut))
  by_hand <- quick_fit(glucose ~ a + b, data)
  expect_same_fit(fit, by_hand)
  expect_equal(
    predict(fit, patients[3:1, ], method = "barycenter"),
    predict(by_hand, data[3:1, ], method = "barycenter")
  )
  expect_refusal(quick_fit(glucose ~ age * sex), "interaction 'age:sex'")
  expect_refusal(quick_fit(glucose ~ poly(age, 2)), "one value per unit")
  expect_refusal(quick_fit(glucose ~ age + offset(noise)), "offset")
  expect_refusal(quick_fit(log(glucose) ~ age), "the distribution 'glucose'")
  expect_refusal(quick_fit(~age), "needs an outcome")
  expect_refusal(quick_fit(glucose ~ aeg), "Did you mean 'age'?")
})

test_that("options may be doubles, and vectors of length one", {
  fit <- quick_fit(glucose ~ noise, k = 5, seed = 2, exact = "sex", metric = c(noise = 2))
  expect_identical(nrow(matched_group(fit, 3)), 6L)
  expect_length(unique(matched_group(fit, 3)$sex), 1)
  expect_identical(metric_weights(fit), c(noise = 1))
  expect_refusal(quick_fit(k = 2.5), "k must be a whole number of at least 1, not 2.5.")
  expect_refusal(quick_fit(k = 1:2), "not [1, 2]")
  expect_refusal(quick_fit(bias_correction = NA), "is NA")
  expect_refusal(quick_fit(bias_correction = "no"), "TRUE or FALSE")
  expect_refusal(quick_fit(metric = c(age = 1)), "no weight for 'sex'")
  expect_refusal(quick_fit(held = glucose_with()$glucose), "list(glucose = glucose)")
  expect_refusal(quick_fit(held = list(glucose = readings)), "'glucose' must be converted")
  expect_refusal(addmalts(score ~ age, patients, patients$arm), "name of one column")
  expect_refusal(addmalts(score ~ age, patients[0, ], "arm"), "no rows")
})

test_that("an error has Python's text and nothing else", {
  error <- tryCatch(quick_fit(estimand = "all"), error = identity)
  expect_identical(
    conditionMessage(error), "estimand must be one of 'ate', 'att', 'atc', not 'all'."
  )
  expect_null(conditionCall(error))
})

test_that("the sampling design is left out of a dot, and survives saveRDS", {
  skip_without_python()
  rows <- seq_len(240)
  people <- data.frame(
    x = sin(rows), t = rows %% 7 < 3, psu = rows %% 2, stratum = rows %/% 2 %% 12, w = 1 + rows %% 3
  )
  people$y <- people$x + people$t + cos(rows^2)
  fit <- addmalts(y ~ ., people, "t",
    cluster = "psu", sample_weight = "w", survey_strata = "stratum"
  )
  expect_identical(fit$covariates, "x")
  expect_equal(df.residual(fit), 24 - 12)
  expect_equal(sum(weights(fit)), 2 * sum(people$w))
  expect_equal(mean(propensities(fit)), mean(people$t), tolerance = 0.05)
  path <- withr::local_tempfile()
  saveRDS(fit, path)
  expect_match(format(summary(readRDS(path))), "Clusters: +psu \\(24;")
  expect_error(addmalts(y ~ x, people, "t", cluster = people$psu), "cluster")
  people$w[3] <- 0
  expect_equal(nobs(addmalts(y ~ x, people, "t", sample_weight = "w")), 239)
})
