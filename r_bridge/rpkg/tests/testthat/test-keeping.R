skip_without_python()

holds_text <- function(x, text) {
  length(grepRaw(text, serialize(x, NULL), fixed = TRUE)) > 0L
}

test_that("sorting or editing in place changes no fit, and no table that was returned", {
  for (as_table in list(data.table::as.data.table, data.table::copy, tibble::as_tibble)) {
    data <- as_table(data.table::copy(patients))
    held <- glucose_with()
    fit <- quick_fit(data = data, held = held)
    predicted <- predict(fit, data)
    data.table::setorder(data, noise)
    data.table::set(data, 1:60, "age", 0)
    returned <- list(augment(fit), summaries(held$glucose), as.data.frame(held$glucose))
    for (table in returned) data.table::setorderv(table, "id", -1)

    expect_same_fit(ate(fit, age >= 55), ate(main_fit(), age >= 55))
    expect_identical(matched_group(fit, 3), matched_group(main_fit(), 3))
    expect_identical(predicted$id, patients$id)
    expect_identical(held, glucose_with())
  }
})

test_that("a fit holds what its formulas name, and nothing else of its caller", {
  analyse <- function(how) {
    secret <- "a private remark"
    settings <- list(limit = 50, password = secret)
    power <- function(x, n) if (n == 0) 1 else x * power(x, n - 1)
    degree <- 2
    bend <- function(x) power(x, degree)
    model <- score ~ bend(age) + I(age > settings$limit)
    switch(how,
      written = addmalts(model, patients, "arm", exact = ~sex, subset = age > degree),
      called = do.call(addmalts, list(model, patients, "arm", exact = ~sex)),
      updated = update(addmalts(score ~ age, patients, "arm", exact = "sex"), model),
      framed = addmalts(model, model.frame(~., patients), "arm", exact = ~sex)
    )
  }
  data <- transform(patients, a = age^2, b = age > 50)
  by_hand <- addmalts(score ~ a + b, data, "arm", exact = "sex")
  for (how in c("written", "called", "updated", "framed")) {
    fit <- analyse(how)
    expect_false(holds_text(list(fit, ate(fit, age > 50), ate_by(fit, ~sex)), "private remark"))
    fit <- unserialize(serialize(fit, NULL))
    expect_equal(predict(fit, patients[1:3, ])[[2]], predict(by_hand, data[1:3, ])[[2]])
    expect_same_fit(update(fit, k = 4), update(by_hand, k = 4))
  }
})

test_that("update() elsewhere uses the fit's own values, whatever has their names there", {
  wrapped <- function(data, k, ...) addmalts(glucose ~ age, data, "arm", k = k, id = "id", ...)
  fit <- of_some(wrapped(patients[1:100, ], 4, distributions = glucose_with(), repeats = 1))
  data <- patients
  k <- 9
  limit <- 60
  expect_no_warning(changed <- of_some(update(fit, . ~ . + I(age > limit), seed = 1)))
  direct <- of_some(quick_fit(glucose ~ age + I(age > limit), data[1:100, ], k = 4, seed = 1))
  expect_same_fit(changed, direct)
  of_some(expect_same_fit(update(changed, . ~ age, seed = NULL), fit))
  of_some(expect_same_fit(lapply(list(fit), update, k = k)[[1]], update(fit, k = 9)))
  expect_identical(nobs(update(fit, data = data)), n)
  expect_identical(update(fit, k = 2, evaluate = FALSE)$k, 2)

  older <- of_some(update(fit, subset = age > limit - 30))
  expect_identical(nobs(of_some(update(older, k = 3))), sum(data$age[1:100] > 30))
  expect_same_fit(of_some(update(older, subset = NULL)), fit)
  expect_refusal(update(fit, ratio = 2), "not 'ratio'")
  expect_refusal(update(prune(fit), k = 2), "before prune()")
})

test_that("update() where the fit was made sees new columns, and names other changes", {
  data <- patients
  k <- 4
  fit <- addmalts(score ~ age, data, "arm", k = k)
  data$extra <- data$age %% 7
  data$sex <- NULL
  expect_no_warning(wider <- update(fit, . ~ . + extra))
  expect_same_fit(wider, addmalts(score ~ age + extra, data, "arm", k = 4))
  data <- data[1:100, ]
  expect_caution(fewer <- update(fit), "uses data as it is now")
  expect_identical(nobs(fewer), 100L)
  k <- 5
  expect_caution(update(fit, data = data), "uses k as it is now")
  rm(k)
  expect_same_fit(update(fit, data = patients), fit)
})

test_that("update() treats the variables of formulas and subsets as it does arguments", {
  data <- patients
  limit <- 40
  fit <- addmalts(score ~ I(age > limit) + noise, data, "arm", id = "id", subset = data$age > 30)
  limit <- 60
  expect_caution(later <- update(fit), "uses limit as it is now")
  expect_same_fit(later, update(fit, score ~ I(age > 60) + noise) |> suppressWarnings())
  rm(limit)
  expect_same_fit(update(fit), fit)
  data <- data[order(data$noise), ]
  expect_caution(sorted <- update(fit, data = data), "Pass subset=")
  expect_same_fit(sorted, fit)
  away <- (function(d) addmalts(score ~ age, d, "arm", subset = d$age > 30))(patients)
  expect_caution(update(away, data = data), "paired with the new data by position")
})

test_that("update() keeps R's habits: resampling within a function, and an edited call", {
  df <- patients
  fit <- addmalts(score ~ age, df, "arm", k = 5)
  resample <- function(df) nobs(update(fit))
  expect_caution(size <- resample(df[1:80, ]), "uses df as it is now")
  expect_identical(size, 80L)
  rm(df)
  fit$call$k <- 3
  expect_same_fit(update(fit), addmalts(score ~ age, patients, "arm", k = 3))
})

test_that("a helper keeps its variables, and a fit says when that takes its whole environment", {
  limit <- 30
  analyse <- function(model, limit) {
    tools <- list(old = function(x) x > limit)
    settings <- list(limit = limit, scale = 1, note = "a private remark")
    by_default <- function(x, cut = settings$limit) settings[["scale"]] * (x > cut)
    looked_up <- function(x) x > get("limit")
    addmalts(model, patients, "arm", exact = "sex")
  }
  new <- data.frame(age = 45, noise = 0, sex = "F")
  expected <- predict(analyse("score ~ noise + I(age > 50)", 0), new)
  for (model in c("score ~ noise + tools$old(age)", "score ~ noise + by_default(age)")) {
    expect_no_warning(fit <- analyse(model, 50))
    expect_equal(predict(fit, new), expected)
    expect_false(holds_text(fit, "private remark"))
  }
  expect_caution(fit <- analyse("score ~ noise + looked_up(age)", 50), "keeps the environment")
  expect_equal(predict(fit, new), expected)
})

test_that("a variable with two meanings, and a term that needs other rows, are named", {
  split_at <- function(limit) addmalts(score ~ noise + I(age > limit), patients, "arm")
  limit <- 30
  expect_caution(update(split_at(50), . ~ . + I(id > limit)), "the fit's own 'limit'")
  centred <- addmalts(score ~ I(age - mean(age)), patients, "arm")
  expect_caution(predict(centred, patients[1:3, ]), "does not follow from a unit's own")
})

test_that("neither a script's text nor a model frame's origin is kept", {
  script <- c(
    "# a private remark",
    "prepare <- function(secret = 'a private remark') model.frame(~ score + age + arm, patients)",
    "addmalts(score ~ sapply(age, function(x) { x^2 }), prepare(), 'arm', k = { 5 })"
  )
  fit <- eval(parse(text = script, keep.source = TRUE), new.env())
  expect_false(holds_text(fit, "private remark"))
  expect_identical(nrow(predict(fit, patients[1:3, ])), 3L)
})

test_that("a fit without its arguments, as version 0.1.0 saved it, is updated by its call", {
  fit <- addmalts(score ~ log(age), patients, "arm")
  old <- fit
  old[c("arguments", "top_level", "value_labels")] <- NULL
  expect_same_fit(update(old, k = 3), update(fit, k = 3))
  expect_identical(predict(old, patients[1:2, ]), predict(fit, patients[1:2, ]))
})
