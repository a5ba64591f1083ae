test_that("profile ends and statistics have the plain-R likelihood's deviance", {
  data <- misclass_records_for(1, 600, 300)
  fit <- misclass_ml(truth ~ drug + z2, recorded ~ truth + drug, data)
  rows <- misclass_slow_rows(truth ~ drug + z2, recorded ~ truth + drug, data)
  deviance <- function(value, j) misclass_slow_deviance(rows, 1, c(-2, 0, 0, -2, 4, 0), j, value)
  ends <- confint(fit, "drug", 0.9, "profile")
  expect_within(vapply(ends, deviance, 0, 2L), stats::qchisq(0.9, 1), 1e-4)
  ends <- confint(fit, "truth", method = "profile", model = "recorded")
  expect_within(vapply(ends, deviance, 0, 5L), stats::qchisq(0.95, 1), 1e-4)
  expect_within(tidy(fit, method = "profile")$statistic[[3]]^2, deviance(0, 3L), 1e-5)
})

test_that("a clustered profile interval widens by the design effect", {
  data <- transform(misclass_records_for(2), id = seq_len(2000))
  once <- misclass_ml(truth ~ drug, recorded ~ truth * drug, data)
  copied <- misclass_ml(truth ~ drug, recorded ~ truth * drug, data[rep(data$id, 3), ], cluster = ~id)
  expect_within(tidy(copied, method = "profile")[-1], tidy(once, method = "profile")[-1], 1e-5)
})

test_that("estfun() and bread() treat counts as subjects", {
  skip_if_not_installed("sandwich")
  for (method in c("ml", "validated", "naive")) {
    fit <- misclass_fit_cells(method = method, fitter = vb_logistic)
    expect_equal(dim(sandwich::estfun(fit)), c(8988, 2))
    # The model is saturated, so the sandwich is the model-based covariance.
    expect_equal(sandwich::sandwich(fit), vcov(fit), tolerance = 1e-7)
  }
})

test_that("print, summary and the plots show the naive answer beside the corrected one", {
  data <- misclass_records_for(3)
  fit <- misclass_fit_records(data)
  naive <- coef(stats::glm(recorded ~ drug + z1 + z2, stats::binomial, data))
  expect_output(print(fit), "2,000; 800 validated")
  expect_within(summary(fit)$coefficients$naive, naive, 1e-6)
  expect_output(print(summary(fit)), "truth:drug")
  expect_equal(glance(fit)$df, 10)
  drawn <- on_null_device(plot(fit))
  expect_within(log(drawn$estimate), c(coef(fit)[-1], naive[-1]), 1e-6)
  expect_error(coef(update(fit, method = "naive"), "recorded"), class = "veribias_no_error_model")
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::autoplot(fit)$data, drawn)
})
