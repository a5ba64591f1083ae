clinics <- withr::with_seed(1, {
  clinic <- rep(1:40, round(exp(seq(2, 5, length.out = 40))))
  n <- length(clinic)
  y <- rbinom(n, 1, 0.3)
  data.frame(
    clinic, exposed = clinic %% 3 == 0, record = abs(y - (runif(n) < 0.1)), y = ifelse(runif(n) < 0.5, y, NA),
    time = rexp(n)
  )
})
kish <- function(groups) length(groups)^2 / sum(table(groups)^2)

test_that("every family takes its degrees of freedom from the effective number of clusters", {
  expected <- ceiling(min(kish(clinics$clinic), kish(clinics$clinic[!is.na(clinics$y)]))) - 1
  fits <- quietly(list(
    vb_regress(y ~ exposed, clinics, y ~ record, binomial, cluster = clinic),
    vb_logistic(y ~ exposed, record ~ y, clinics, method = "ml", cluster = clinic),
    vb_2x2(y ~ exposed, record ~ y, clinics, cluster = clinic), vb_roc(y ~ record, clinics, cluster = clinic),
    vb_confusion(y ~ record, clinics, cluster = clinic),
    vb_hazards(
      Surv(time, factor(record + 1, 0:2)) ~ exposed, clinics, truth = y + 1 ~ 1, baseline = "cox",
      cluster = clinic
    )
  ))
  expect_identical(vapply(fits, few_cluster_df, 0), rep(expected, 6))
  found <- tidy(fits[[1]])
  expect_equal(
    found$conf.high - found$estimate, found$std.error * qt(0.975, expected) * sqrt(1 + 1 / expected)
  )
})

test_that("a cluster's total is enlarged as leaving it out would enlarge it", {
  known <- clinics[!is.na(clinics$y), ]
  fit <- vb_regress(y ~ exposed, clinics, y ~ 1, method = "validated", cluster = clinic)
  effect <- function(rows) diff(tapply(rows$y, rows$exposed, mean))
  changes <- vapply(1:40, function(out) effect(known[known$clinic != out, ]) - effect(known), 0)
  # Clusters under a two-hundredth of the information are not adjusted.
  expect_equal(vcov(fit)[2, 2], sum((changes * 39 / 40)^2), tolerance = 0.005)
})

test_that("the width does not jump where clusters stop being left out one by one", {
  half_width <- function(last) {
    rows <- clinics[clinics$clinic > 40 - last, ]
    found <- quietly(tidy(vb_regress(y ~ exposed, rows, y ~ record, binomial, cluster = clinic)))
    (found$conf.high - found$estimate)[[2]]
  }
  expect_equal(half_width(30), half_width(29), tolerance = 0.1)
})

test_that("a column that is named like one of a factor's groups is no clash", {
  rows <- transform(
    clinics, x1 = letters[1 + seq_along(time) %% 3], x11 = time, y = ifelse(clinic %% 2 == 0, record, NA)
  )
  renamed <- transform(rows, other = x11, x11 = NULL)
  fit <- function(data, auxiliary) {
    quietly(vb_regress(y ~ exposed, data, y ~ 1, auxiliary = auxiliary, cluster = clinic))
  }
  expect_equal(coef(fit(rows, ~ x1 + x11)), coef(fit(renamed, ~ x1 + other)))
})
