claims <- data.frame(code = c(1, 0), drug = c(1, 1, 0, 0), n = c(600, 4400, 800, 9200))
rated <- function(fitter, ..., data = claims) {
  fitter(code ~ drug, data = data, weights = ~n, misclassification = vb_rates(...))
}

test_that("a table and a regression give Rogan and Gladen's risks, with the delta method's variance", {
  shares <- c(0.12, 0.08)
  risks <- (shares - 0.02) / 0.78
  slopes <- c(1, -1) / (risks * (1 - risks) * 0.78)
  variance <- sum(slopes^2 * shares * (1 - shares) / c(5000, 10000)) + sum(slopes * risks)^2 * 0.16 / 100 +
    sum(slopes * (1 - risks))^2 * 0.98 * 0.02 / 500
  table <- rated(vb_2x2, c(80, 100), c(490, 500))
  fit <- rated(vb_logistic, c(80, 100), c(490, 500))
  expect_within(tidy(table)$estimate[4:5], risks, 1e-12)
  expect_within(c(coef(table)[[1L]], coef(fit)[[2L]]), -diff(stats::qlogis(risks)), 1e-9)
  expect_within(c(vcov(table)[1L, 1L], vcov(fit)[2L, 2L]), variance, 1e-7)
  expect_within(confint(fit)[2L, ], confint(table)[1L, ], 0.005)
  expect_within(predict(fit, data.frame(drug = 1:0), "response"), risks, 1e-9)
  expect_within(c(vb_prevalence(fit)$estimate, vb_prevalence(table)$estimate), sum(risks * 1:2 / 3), 1e-12)
  expect_equal(summary(fit)$coefficients$naive[[2L]], -diff(stats::qlogis(shares)))
  expect_equal(anova(fit)$statistic, coef(fit)[[2L]]^2 / variance, tolerance = 1e-5)
  for (one in list(fit, table)) {
    expect_output(print(one), "sensitivity 80.0% of 100")
    expect_s3_class(on_null_device(plot(one)), "data.frame")
    expect_error(logLik(one), class = "veribias_no_likelihood")
    expect_equal(tidy(update(one)), tidy(one))
  }
})

test_that("known rates add no variance, and perfect ones give Wilson's interval", {
  fit <- rated(vb_logistic, 1, 1)
  expect_within(vcov(fit)[2L, 2L], sum(1 / claims$n), 1e-10)
  expected <- stats::prop.test(1400, 15000, correct = FALSE)$conf.int
  expect_within(vb_prevalence(fit)[c("conf.low", "conf.high")], expected, 1e-9)
})

test_that("rates may differ by exposure, named either way", {
  risks <- c(0.1 / 0.88, 0.06 / 0.68)
  for (sensitivity in list(list(`1` = 0.9, `0` = 0.7), list(unexposed = 0.7, exposed = 0.9))) {
    expect_within(tidy(rated(vb_2x2, sensitivity, 0.98))$estimate[4:5], risks, 1e-12)
    expect_within(
      coef(rated(vb_logistic, sensitivity, 0.98, by = ~drug))[[2L]], -diff(stats::qlogis(risks)), 1e-9
    )
  }
  expect_error(rated(vb_2x2, list(a = 0.9, b = 0.7), 0.98), class = "veribias_unknown_level")
})

test_that("a predictive value gives only risk ratios, unless sensitivity is given too", {
  ppv <- list(exposed = c(70, 100), unexposed = c(85, 100))
  expect_message(table <- rated(vb_2x2, ppv = ppv), "sensitivity is the same", class = "veribias_ratios_only")
  fit <- suppressMessages(rated(vb_logistic, ppv = ppv))
  expect_equal(unname(coef(table)), c(NA, log(0.12 * 0.7 / (0.08 * 0.85)), NA))
  expect_equal(unname(coef(fit)), c(NA, coef(table)[[2L]]))
  expect_within(
    c(vcov(table)[2L, 2L], vcov(fit)[2L, 2L]), 0.88 / 600 + 0.92 / 800 + 0.3 / 70 + 0.15 / 85, 1e-7
  )
  expect_output(print(fit), "Risk ratios")
  for (generic in c(predict, fitted, vb_prevalence)) expect_error(
    generic(fit), class = "veribias_not_identified"
  )
  expect_within(tidy(rated(vb_2x2, 0.8, ppv = ppv))$estimate[4:5], c(0.12 * 0.7, 0.08 * 0.85) / 0.8, 1e-12)
})

test_that("records that false positives could explain give open or missing ratios, and a prevalence", {
  expect_identical(confint(rated(vb_logistic, 0.8, c(47, 50)))[2L, 2L], Inf)
  expect_identical(confint(rated(vb_2x2, 0.8, c(47, 50)))[1L, 2L], Inf)
  for (fitter in c(vb_2x2, vb_logistic)) {
    expect_warning(fit <- rated(fitter, 0.8, c(90, 100)), class = "veribias_boundary")
    expect_true(all(is.na(confint(fit)[1L, ])))
    found <- vb_prevalence(fit)
    expect_true(found$estimate == 0 && found$conf.high > 0.03)
  }
})

test_that("rates that make no sense are refused", {
  for (bad in list(NULL, 80, c(0.8, 0.9), c(9, 8), list(0.8, 0.9))) {
    expect_error(vb_rates(bad, 0.9), class = "veribias_bad_argument")
  }
  expect_error(rated(vb_2x2, 0.4, 0.5), class = "veribias_not_identified")
  expect_error(
    vb_logistic(code ~ drug, claims, misclassification = vb_rates(1, 1)), class = "veribias_bad_argument"
  )
  expect_error(update(rated(vb_logistic, 1, 1), method = "ml"), class = "veribias_bad_argument")
})

test_that("rates that the data refute give no interval, and a survey with no case gives an upper limit", {
  survey <- function(n, ...) {
    quietly(vb_logistic(y ~ 1, data = data.frame(y = 1:0, n), weights = n, misclassification = vb_rates(...)))
  }
  expect_warning(
    low <- vb_prevalence(survey(c(4, 146), 0.95, 0.9)), "specificity", class = "veribias_rates_refuted"
  )
  expect_warning(
    high <- vb_prevalence(survey(c(146, 4), 0.9, 0.95)), "sensitivity", class = "veribias_rates_refuted"
  )
  expect_true(all(is.na(c(confint(low), confint(high)))))
  none <- vb_prevalence(survey(c(0, 300), 0.9, 1))
  wilson <- suppressWarnings(prop.test(0, 300, correct = FALSE))$conf.int
  expect_within(c(none$estimate, confint(none)), c(0, wilson / 0.9), 1e-8)
  cells <- data.frame(y = 1:0, drug = c(1, 1, 0, 0), n = c(40, 110, 4, 146))
  table <- quietly(vb_2x2(y ~ drug, data = cells, weights = n, misclassification = vb_rates(0.95, 0.9)))
  expect_warning(limits <- confint(table, "risk_unexposed"), class = "veribias_rates_refuted")
  expect_true(all(is.na(limits)))
})
