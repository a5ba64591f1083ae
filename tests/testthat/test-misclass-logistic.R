test_that("any error formula matches the plain-R likelihood", {
  data <- misclass_records_for(1, 1000, 500)
  models <- list(
    list(recorded ~ truth * drug + z1 + z2, c(-2, 4, 0, 0, 0, 0)),
    list(recorded ~ 0 + factor(truth):factor(drug), c(-2, 2, -2, 2)),
    # The last coefficient acts differently in events and non-events.
    list(recorded ~ truth + I(z2 * truth + z1), c(-2, 4, 0))
  )
  for (model in models) {
    fit <- misclass_ml(truth ~ drug + z2, model[[1]], data)
    slow <- misclass_slow_fit(truth ~ drug + z2, model[[1]], data, c(-2, 0, 0, model[[2]]))
    expect_within(misclass_all_coefficients(fit), slow$coefficients, 1e-5)
    expect_within(vcov(fit), slow$covariance[1:3, 1:3], 1e-6)
    expect_within(vcov(fit, "recorded"), slow$covariance[-(1:3), -(1:3)], 1e-5)
    expect_within(logLik(fit), slow$log_likelihood, 1e-7)
  }
})

test_that("with everyone validated, and by the other two methods, it is glm()", {
  data <- misclass_records_for(2)
  plain <- function(formula) stats::glm(formula, stats::binomial, data, epsilon = 1e-14)
  expect_same <- function(fit, peer, ...) {
    expect_equal(coef(fit, ...), coef(peer), tolerance = 1e-8)
    expect_equal(vcov(fit, ...), vcov(peer), tolerance = 1e-6)
  }
  expect_same(misclass_fit_records(data, "naive"), plain(recorded ~ drug + z1 + z2))
  expect_same(misclass_fit_records(data, "validated"), plain(truth ~ drug + z1 + z2))
  data$truth <- data$true_outcome
  fit <- misclass_fit_records(data)
  expect_same(fit, plain(truth ~ drug + z1 + z2))
  expect_same(fit, plain(recorded ~ truth * drug + z1 + z2), "recorded")

  data$recorded <- data$truth
  expect_warning(fit <- misclass_fit_records(data), class = "veribias_boundary")
  expect_within(confint(fit), stats::confint.default(plain(truth ~ drug + z1 + z2)), 1e-6)
})

test_that("the cluster-robust covariance is the sandwich of numerical scores", {
  data <- transform(misclass_records_for(3, 1000, 500), site = seq_len(1000) %/% 20)
  error <- recorded ~ truth + I(z2 * truth + z1)
  fit <- misclass_ml(truth ~ drug, error, data, cluster = ~site)
  slow <- misclass_slow_fit(truth ~ drug, error, data, c(-2, 0, -2, 4, 0))
  influence <- numDeriv::jacobian(slow$rows, slow$coefficients) %*% slow$covariance
  expected <- crossprod(scaled_totals(influence, data$site, fit))
  expect_within(c(vcov(fit), vcov(fit, "recorded")), c(expected[1:2, 1:2], expected[3:5, 3:5]), 1e-6)
  skip_if_not_installed("sandwich")
  plain <- crossprod(rowsum(influence, data$site))
  expect_within(sandwich::vcovCL(fit, data$site, type = "HC0", cadjust = FALSE), plain[1:2, 1:2], 1e-6)
})

test_that("unused levels and collinear columns are dropped and named", {
  data <- transform(misclass_records_for(4), twice = 2 * z2, arm = factor(drug, 0:2))
  expect_message(
    fit <- misclass_ml(truth ~ z2 + twice + drug, recorded ~ truth, data), "`twice`",
    class = "veribias_aliased"
  )
  expect_equal(tidy(fit)[-3, ], tidy(quietly(update(fit, . ~ . - twice))), ignore_attr = TRUE)
  expect_equal(is.na(confint(fit, method = "profile")[, 1]), is.na(coef(fit)))
  expect_equal(anova(fit)$df, c(1, 0, 1))
  expect_warning(predict(fit, data[1:2, ]), "`twice`", class = "veribias_aliased")
  expect_message(
    fit <- misclass_ml(truth ~ drug, recorded ~ truth + z2 + twice, data), "`recorded`",
    class = "veribias_aliased"
  )
  expect_true(is.na(coef(fit, "recorded")[["twice"]]))
  expect_message(misclass_ml(truth ~ arm, recorded ~ truth, data), class = "veribias_level_dropped")
})

test_that("separation in the truth leaves the other coefficients usable", {
  data <- transform(misclass_records_for(5), spared = true_outcome == 0 & recorded == 0 & z2 > 3)
  expect_warning(
    fit <- misclass_ml(truth ~ drug + spared, recorded ~ truth, data), class = "veribias_boundary"
  )
  table <- tidy(fit)
  expect_equal(is.na(table$std.error), c(FALSE, FALSE, TRUE))
  expect_true(table$conf.low[[3]] == -Inf && table$conf.high[[3]] < 0 && table$p.value[[3]] < 1e-4)
  expect_equal(levels(on_null_device(plot(fit))$term), "drug: 1 vs 0")
})

test_that("too few clusters for a robust covariance are warned of", {
  data <- withr::with_seed(1, vb_simulate("gravel_logistic_1", 2000))
  data$site <- rep(1:4, 500L)
  expect_warning(
    misclass_ml(truth ~ drug, recorded ~ truth, data, cluster = ~site), "4 clusters",
    class = "veribias_few_clusters"
  )
})
