study <- roc_study(1)

test_that("the default method is SPE, or full data, and any method is full data if all are verified", {
  expect_equal(vb_roc(y ~ x, study)$method, "spe")
  expect_equal(vb_roc(y ~ x, study, disease = vb_knn(~x))$method, "knn")
  for (method in c("naive", roc_corrections)) {
    expect_equal(vb_vus(roc_fit(study, method, formula = truth ~ x)), vb_vus(vb_roc(truth ~ x, study)))
  }
  expect_equal(
    roc_numbers(vb_vus(vb_roc(y ~ x, study, "naive"))), roc_numbers(vb_vus(vb_roc(y ~ x, na.omit(study))))
  )
  expect_error(vb_roc(y ~ x, study, "full"), "\"spe\"", class = "veribias_not_fully_verified")
  expect_error(vb_roc(y ~ x, transform(study, y = NA)), class = "veribias_nobody_verified")
})

test_that("a missing marker or covariate drops the row from all models, and is reported", {
  holes <- study
  holes$x[1:2] <- NA
  holes$z[5] <- NA
  expect_message(
    fit <- vb_roc(y ~ x, holes, "spe", ~x, ~ x + poly(z, 2)), "3 rows", class = "veribias_rows_dropped"
  )
  expect_equal(c(fit$dropped, nobs(fit)), c(3, 147))
  expect_equal(vb_vus(fit), vb_vus(update(fit, data = study[-c(1, 2, 5), ])))
  expect_output(print(fit), "3 incomplete rows")
  holes$x[holes$truth == 3] <- NA
  expect_error(quietly(vb_roc(y ~ x, holes)), "\"3\"", class = "veribias_empty_class")
})

test_that("class labels may be text, blank means unverified, and faults are named", {
  labels <- c("none", "early", "late")
  text <- transform(study, y = ifelse(is.na(y), "", labels[y]))
  expect_equal(coef(vb_roc(y ~ x, text, levels = labels)), coef(vb_roc(y ~ x, study)))
  expect_error(vb_roc(y ~ x, text, levels = c(labels, "gone")), "\"gone\"", class = "veribias_empty_class")
  expect_error(vb_roc(y ~ x, transform(study, y = factor(y, 1:4))), class = "veribias_empty_class")
  expect_error(vb_roc(y ~ x, study[study$truth == 1, ]), class = "veribias_empty_class")
  text$y[1] <- "Late "
  expect_error(vb_roc(y ~ x, text), "\"Late \"", class = "veribias_look_alike_labels")
  expect_error(vb_roc(x ~ y, study), class = "veribias_limit") |> suppressMessages()
})

test_that("a class with one verified subject has an estimate and no standard error", {
  expect_warning(
    vb_roc(y ~ x, study, cluster = ~ pmin(id, 30 * (truth < 3))), "one cluster",
    class = "veribias_single_subject"
  )
  study$y[which(study$y == 3 & study$x < max(study$x[study$y == 3], na.rm = TRUE))] <- NA
  expect_warning(
    fit <- vb_roc(y ~ x, study, "ipw", verification = ~1), "\"3\"", class = "veribias_single_subject"
  )
  expect_warning(found <- vb_vus(fit), class = "veribias_single_subject")
  expect_true(is.finite(found$estimate))
  expect_identical(c(found$std.error, found$conf.low, found$p.value), rep(NA_real_, 3))
  expect_true(all(is.na(quietly(vb_accuracy(fit, 1:2))$conf.high)))
})

test_that("tibbles, data tables, labelled and integer columns are as plain data", {
  skip_if_not_installed("haven")
  skip_if_not_installed("data.table")
  study$x <- round(10 * study$x)
  expected <- vb_vus(roc_fit(study))
  labelled <- transform(study, x = as.integer(x))
  labelled[c("y", "z")] <- list(haven::labelled(study$y, c(none = 1L)), haven::labelled(study$z, c(zero = 0)))
  for (data in list(labelled, tibble::as_tibble(labelled), data.table::as.data.table(study))) {
    expect_equal(vb_vus(roc_fit(data)), expected)
  }
})

test_that("awkward names, dots, and transformed terms work, in the bootstrap too", {
  awkward <- setNames(study[c("y", "x", "z")], c("true class", "100%s", "\u00e2ge"))
  fit <- vb_roc(`true class` ~ `100%s`, awkward, "spe", ~., ~.)
  expect_equal(roc_numbers(vb_vus(fit)), roc_numbers(vb_vus(roc_fit(study))))
  expect_output(print(summary(fit)), "100%s", fixed = TRUE)
  expect_equal(vb_vus(quietly(vb_roc(`true class` ~ ., awkward)))$marker, names(awkward)[-1])
  expect_error(
    vb_roc(`true class` ~ `%s%n`, awkward), "%s%n", fixed = TRUE, class = "veribias_unknown_column"
  )

  study$g <- factor(study$id %% 2)
  rich <- vb_roc(y ~ log(x + 5), study, "spe", ~ poly(x, 2) + g, ~ splines::ns(z, 2) + x * g)
  set.seed(1)
  resampled <- vb_vus(rich, inference = "bootstrap", replicates = 300)
  expect_equal(resampled$std.error, vb_vus(rich)$std.error, tolerance = 0.2)
})

test_that("counts past 2^53 in their products give the same shares", {
  table <- data.frame(
    y = c(1, 2, 3, 1, 2, 3, NA, NA), x = c(0, 0, 0, 1, 1, 1, 0, 1), n = c(9, 4, 1, 2, 5, 8, 20, 3)
  )
  small <- vb_vus(vb_roc(y ~ x, table, "ipw", weights = ~n), inference = "sandwich")
  large <- vb_vus(vb_roc(y ~ x, table, "ipw", weights = ~ I(n * 1e12)), inference = "sandwich")
  expect_within(c(large$estimate, large$std.error * 1e6), small[c("estimate", "std.error")], 1e-10)
})

test_that("the optimal mix has the least variance", {
  variance <- function(mix) vb_vus(roc_fit(study, "msi", mix = mix), inference = "sandwich")$std.error
  expect_lte(variance("optimal"), min(vapply(0:10 / 10, variance, 0)) + 1e-9)
  expect_equal(coef(roc_fit(study, "msi", mix = 0)), coef(roc_fit(study, "fi")))
  expect_error(roc_fit(study, "spe", mix = 0.5), "`mix`", class = "veribias_bad_argument")
})

test_that("the mix for the prevalence gives that the least variance", {
  variance <- function(mix) {
    sum(vb_prevalence(roc_fit(study, "msi", mix = mix), inference = "sandwich")$std.error^2)
  }
  expect_lte(variance("prevalence"), min(vapply(0:10 / 10, variance, 0)) + 1e-12)
})

test_that("bad arguments are classed errors", {
  bad <- list(
    list(method = "SPE"), list(direction = "up"), list(formula = ~x), list(formula = y ~ x * z),
    list(formula = y ~ 1),
    list(disease = "x"), list(disease = y ~ x), list(disease = ~ x + y), list(disease = ~0), list(mix = 2),
    list(nonignorable = 1), list(verification = vb_knn(~x)), list(method = "knn", disease = vb_glm(~x)),
    list(disease = vb_glm(~x, "probit")), list(nonignorable = TRUE, method = "knn")
  )
  for (arguments in bad) {
    arguments <- c(arguments, list(formula = y ~ x, data = study))
    expect_error(do.call(vb_roc, arguments[!duplicated(names(arguments))]), class = "veribias_bad_argument")
  }
  expect_error(vb_vus(study), "vb_roc", class = "veribias_bad_argument")
})
