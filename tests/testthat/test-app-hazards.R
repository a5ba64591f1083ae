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
  outcome <- run(covariates = "sex", baseline = "weibull", method = "predictive", figure = "ratios")
  fit <- quietly(vb_hazards(Surv(time, recorded) ~ male, data, "predictive", truth ~ time + male))
  expect_equal(app_rows(outcome)$estimate[1:2], summary(fit)$ratios$estimate, tolerance = 1e-6)
  expect_identical(app_rows(outcome)$quantity, c("sex: M vs F", "sex: M vs F", "death", "dropout"))
  expect_identical(nrow(app_rerun(run())$risks), 2L)
})

test_that("causes may be merged, and coded otherwise in the truth", {
  data <- app_load_example("tracing")$data
  coded <- transform(
    data, recorded = ifelse(recorded == "dropout" & male == 1, 3L, as.integer(recorded) - 1L),
    truth = ifelse(is.na(truth), 99, ifelse(truth == "death", 2, 1))
  )
  roles <- as.character(match(c("death", "dropout"), levels(data$recorded)))
  outcome <- app_try(
    "hazards", local_upload(coded), time = "time", recorded = "recorded", truth = "truth",
    said = c("1", "2", "3", roles[[2L]]), meant = c(rev(roles), "none"), covariates = "cd4",
    trusted = as.character(as.integer(roles[[1L]]) - 1L)
  )
  fit <- vb_hazards(Surv(time, recorded) ~ cd4, data, truth = truth ~ 1, baseline = "cox", trusted = "death")
  expect_false(grepl("looks like a code", app_shown(outcome, "hazards")))
  expect_equal(log(app_rows(outcome)$estimate[1:2]), unname(coef(fit)))
  expect_identical(quietly(app_rerun(outcome))$ratios$estimate, app_rows(outcome)$estimate[1:2])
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
