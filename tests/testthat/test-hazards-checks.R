clinic <- function(seed, ..., scenario = "traced_dropouts") withr::with_seed(seed, vb_simulate(scenario, ...))
traced <- function(data, truth, ...) {
  vb_hazards(Surv(time, recorded) ~ x + z, data, truth = truth, trusted = 1, ...)
}
statistic <- function(fit, check) fit$checks$statistic[startsWith(fit$checks$check, check)]

test_that("right models pass every check", {
  checks <- vb_check(expect_silent(traced(clinic(1), truth ~ x)))
  expect_identical(checks$ok, rep(TRUE, 6L))
})

test_that("a covariate that the model of errors leaves out is found, by the likelihood ratio", {
  data <- clinic(1, 6000, by_z = 0.6)
  expect_both <- function(code, ...) expect_warning(expect_warning(code, ...), "robust Cox fit")
  expect_both(fit <- traced(data, truth ~ time + x), "Add `z`", class = "veribias_misfit")
  expect_within(
    statistic(fit, "Covariates"), deviance(fit) - deviance(traced(data, truth ~ time + x + z)), 1e-6
  )
  expect_output(print(fit), "FAILED")
  expect_both(traced(data, truth ~ time + x, method = "plugin"), "Add `z`", class = "veribias_misfit")
  expect_both(
    fit <- traced(data, truth ~ log(time) + x, method = "predictive"), class = "veribias_uncongenial"
  )
  expect_false(vb_check(fit)$ok[[1L]])
  timed <- withr::with_seed(1, vb_simulate("mpofu_hazards_tracing", 20000))
  fit <- quietly(
    vb_hazards(Surv(time, recorded) ~ male + cd4, timed, truth = truth ~ male + cd4, trusted = "death")
  )
  expect_match(vb_check(fit)$advice[[1L]], "Add `time`")
})

test_that("a covariate that the model of misses leaves out is found", {
  data <- clinic(1, scenario = "missed_causes", rates = c(0.3, 0.3), by_x = -2)
  fit <- quietly(vb_hazards(Surv(time, recorded) ~ x + z, data, truth = truth ~ z, missed_events = "common"))
  expect_match(vb_check(fit)$advice[[2L]], "missing an event.*Add `x`")
})

test_that("an auxiliary in `truth` is found, and one that says nothing of the cause is not", {
  data <- clinic(1, by_flag = TRUE)
  expect_warning(traced(data, truth ~ x + z + flag), "`flag` does.*auxiliary", class = "veribias_misfit")
  expect_silent(traced(transform(clinic(1), site = seq_along(x) %% 2), truth ~ x + z + site))
})

test_that("a baseline that does not fit warns, and so do the predictions that it moves", {
  data <- clinic(1, bathtub = TRUE)
  expect_warning(fit <- traced(data, truth ~ x + z), "Weibull baseline", class = "veribias_misfit")
  spline <- update(fit, baseline = "spline")
  expect_within(statistic(fit, "Baseline"), deviance(fit) - deviance(spline), 1e-6)
  new <- data.frame(x = 0, z = 0)
  right <- signif(predict(spline, new, 0.25)$estimate[[1L]], 3L)
  expect_warning(predict(fit, new, 0.25), paste(right, "by a spline"), class = "veribias_misfit")
  expect_silent(predict(fit, new, 0))
  expect_silent(update(fit, method = "naive"))
})

test_that("the test of proportional hazards is the score test of a shape for each group", {
  skip_if_not_installed("numDeriv")
  data <- withr::with_seed(1, data.frame(x = rep(0:1, 300), time = rweibull(600, c(1, 1.5)), cause = TRUE))
  expect_warning(
    fit <- vb_hazards(Surv(time, cause) ~ x, data, "naive"), "for `x`", class = "veribias_misfit"
  )
  # The package counts log time from its mean.
  centred <- log(data$time) - mean(log(data$time))
  likelihood <- function(theta) {
    shape <- exp(theta[[3L]] + theta[[4L]] * data$x)
    cumulative <- theta[[1L]] + theta[[2L]] * data$x + shape * centred
    sum(log(shape) + cumulative - exp(cumulative))
  }
  null <- c(coef(fit) + c(exp(coef(fit)[[3L]]) * mean(log(data$time)), 0, 0), 0)
  score <- numDeriv::grad(likelihood, null)
  expect_within(
    statistic(fit, "Proportional"), -score %*% solve(numDeriv::hessian(likelihood, null), score), 1e-3
  )
})

test_that("a fit without checks gets them on request", {
  fit <- traced(clinic(1), truth ~ x)
  expect_equal(vb_check(refit(fit))[1:5, ], vb_check(fit)[1:5, ], ignore_attr = "columns")
})

test_that("a model of misses that few missed events cannot test is warned of", {
  withr::local_seed(1)
  fit_to <- function(data, truth = cause ~ 1) {
    vb_hazards(Surv(time, record) ~ x, data, truth = truth, missed_events = TRUE)
  }
  data <- sparse_missed_events()
  free <- signif(exp(coef(quietly(fit_to(data, cause ~ x)))[["1:x"]]), 3)
  expect_warning(fit_to(data), paste("hazard ratio `1:x` is", free), class = "veribias_untestable")
  data$cause[data$record == 0 & data$cause %in% 1] <- NA
  expect_warning(fit_to(data), "none had failed", class = "veribias_unseen_error")
})

test_that("errors that curve in a covariate of `truth` are found, by the likelihood ratio", {
  withr::local_seed(1)
  age <- stats::rnorm(3000)
  times <- cbind(5, stats::rexp(3000, 0.3), stats::rexp(3000, 0.05 * exp(0.3 * age)))
  cause <- max.col(-times) - 1
  wrong <- cause > 0 & stats::runif(3000) < stats::plogis(-2.5 + pmin((age + 0.5)^2, 3))
  data <- data.frame(
    age, time = apply(times, 1L, min), record = ifelse(wrong, 3 - cause, cause),
    cause = ifelse(cause == 0 | stats::runif(3000) < 0.2, cause, NA)
  )
  fit <- function(truth, ...) quietly(vb_hazards(Surv(time, record) ~ age, data, truth = truth, ...))
  curves <- function(fit) fit$checks[fit$checks$id == "classification_curves", ]
  straight <- fit(cause ~ age)
  curved <- fit(cause ~ age + I(age^2))
  expect_match(curves(straight)$advice, "Add `I(age^2)` to the right of `truth`", fixed = TRUE)
  expect_within(curves(straight)$statistic, deviance(straight) - deviance(curved), 1e-5)
  expect_identical(nrow(curves(curved)), 0L)
  expect_false(curves(fit(cause ~ age, method = "plugin"))$ok)
})
