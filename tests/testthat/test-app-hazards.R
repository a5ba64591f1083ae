test_that("the example gives the R call's ratios and risks", {
  source <- app_load_example("tracing")
  outcome <- app_try("hazards", source, at = 2)
  fit <- vb_hazards(
    Surv(time, recorded) ~ male + cd4, source$data, truth = truth ~ 1, baseline = "cox", trusted = "death"
  )
  risks <- predict(fit, data.frame(male = 0, cd4 = sort(source$data$cd4)[[2500L]]), times = 2)
  rows <- app_rows(outcome)
  expect_equal(rows$estimate, c(summary(fit)$ratios$estimate, risks$estimate))
  expect_equal(rows$naive.estimate[1:4], summary(fit)$ratios$naive)
  expect_identical(app_rerun(outcome)$risks$conf.high, rows$conf.high[5:6])
})

test_that("text causes, text covariates and no covariates work", {
  data <- transform(app_load_example("tracing")$data, sex = c("F", "M")[male + 1L])
  source <- local_upload(data)
  run <- function(...) {
    app_try("hazards", source, time = "time", recorded = "recorded", truth = "truth", trusted = "death", ...)
  }
  expect_identical(run()$needed, "Value that means no event")
  outcome <- run(
    censored = "in care", covariates = "sex", baseline = "weibull", method = "predictive", figure = "ratios"
  )
  fit <- quietly(vb_hazards(Surv(time, recorded) ~ male, data, "predictive", truth ~ time + male))
  expect_equal(app_rows(outcome)$estimate[1:2], summary(fit)$ratios$estimate, tolerance = 1e-6)
  expect_identical(app_rows(outcome)$quantity, c("sex: M vs F", "sex: M vs F", "death", "dropout"))
  expect_identical(nrow(app_rerun(run(censored = "in care"))$risks), 2L)
})

test_that("the form takes auxiliaries, and says what a Cox model cannot do", {
  source <- app_load_example("tracing")
  outcome <- app_try("hazards", source, covariates = "male", auxiliary = "cd4")
  fit <- vb_hazards(
    Surv(time, recorded) ~ male, source$data, truth = truth ~ 1, baseline = "cox", auxiliary = ~cd4,
    trusted = "death"
  )
  expect_equal(app_rows(outcome)$estimate[1:2], unname(exp(coef(fit))))
  expect_app_refusal(app_try("hazards", source, missed = TRUE), "bad_argument")
})
