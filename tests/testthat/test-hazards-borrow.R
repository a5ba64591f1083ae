borrow <- function(data, misclassification, ...) {
  fit <- function() vb_hazards(Surv(time, recorded) ~ z1, data, misclassification = misclassification, ...)
  suppressWarnings(fit(), "veribias_extrapolation")
}

test_that("an external fit gives Mpofu's 3.3, and adds its covariance as in his Theorem 2", {
  data <- hazards_example()
  errors <- hazards_errors(hazards_example(seed = 2))
  fit <- borrow(data, errors)
  rows <- function(theta) {
    at <- hazards_weibull(theta, cbind(1, data$z1), data$time)
    chances <- hazards_chances(coef(errors), cbind(1, data$time, data$z1), data$recorded)
    (data$recorded > 0) * log(rowSums(at$hazard * chances)) - rowSums(at$cumulative)
  }
  inverse <- hazards_expect_maximum(rows, coef(fit))
  score <- function(beta) {
    colSums(hazards_weibull_scores(coef(fit), hazards_posterior(coef(fit), beta, data), data))
  }
  carried <- inverse %*% numDeriv::jacobian(score, coef(errors))
  expect_within(vcov(fit), inverse + carried %*% vcov(errors) %*% t(carried), 1e-6)
  expect_output(print(fit), "elsewhere")

  order <- c(4L, 2L, 6L, 1L, 3L, 5L)
  published <- list(formula = ~ time + z1, coefficients = coef(errors)[order], covariance = vcov(errors))
  hazards_expect_same(borrow(data, published), fit)
  published$covariance <- unname(vcov(errors)[order, order])
  hazards_expect_same(borrow(data, published), fit)
  published$covariance[] <- 0
  expect_within(vcov(borrow(data, published)), inverse, 1e-6)
})

test_that("a known matrix is read by its names, as P(recorded = column | truth = row)", {
  data <- hazards_example()
  known <- rbind(c(0.7, 0.3), c(0.1, 0.9))
  fit <- hazards_unchecked(
    vb_hazards(Surv(time, recorded) ~ 1, data, misclassification = known, baseline = "exponential")
  )
  expect_within(exp(coef(fit)) %*% known, table(data$recorded)[-1L] / sum(data$time), 1e-10)
  hazards_expect_same(
    quietly(update(fit, misclassification = rbind(`2` = c(`2` = 0.9, `1` = 0.1), `1` = c(0.3, 0.7)))), fit
  )
  published <- list(formula = ~1, coefficients = c(`1:(Intercept)` = stats::qlogis(0.3)), covariance = 0)
  hazards_expect_same(borrow(data, published), borrow(data, rbind(c(0.7, 0.3), 0:1)))
})

test_that("causes are matched by label, whatever their order", {
  data <- hazards_three()
  other <- transform(hazards_three(1200), recorded = factor(recorded, c(0, 3, 1, 2)))
  fit <- function(other) {
    errors <- vb_misclassification(recorded ~ z, truth ~ z, other)
    quietly(vb_hazards(Surv(time, recorded) ~ z, data, misclassification = errors))
  }
  hazards_expect_same(fit(other), fit(hazards_three(1200)), 1e-8)
})

test_that("probabilities used outside their range are warned of", {
  data <- hazards_example()
  errors <- hazards_errors(data)
  expect_silent(vb_hazards(Surv(time, recorded) ~ z1, data, misclassification = errors))
  shifted <- transform(data, z1 = z1 + 2)
  expect_warning(
    vb_hazards(Surv(time, recorded) ~ 1, shifted, misclassification = errors), "`z1`",
    class = "veribias_extrapolation"
  )
  expect_warning(
    predict(errors, data.frame(time = 365, z1 = 0)), "`time` in 1 row", class = "veribias_extrapolation"
  )
  published <- list(
    formula = ~ time + z1, coefficients = coef(errors), covariance = vcov(errors), ranges = list(z1 = 0:1)
  )
  expect_warning(
    vb_hazards(Surv(time, recorded) ~ 1, data, misclassification = published),
    class = "veribias_extrapolation"
  )
})

test_that("probabilities that do not fit the data are refused", {
  data <- hazards_example()
  errors <- hazards_errors(data)
  published <- list(formula = ~ time + z1, coefficients = coef(errors), covariance = vcov(errors))
  bad <- list(
    "a fit", diag(3), rbind(c(0.7, 0.1), c(0.3, 0.9)), rbind(1:0, 1:0), published[1:2],
    replace(published, "covariance", list(vcov(errors) - 10)), replace(published, "formula", list(~time))
  )
  for (given in bad) expect_error(borrow(data, given), "`misclassification", class = "veribias_bad_argument")
  expect_error(borrow(transform(data, recorded = 2 * recorded), errors), class = "veribias_unknown_level")
  expect_error(
    vb_cuminc(Surv(time, recorded) ~ 1, data[1:2], errors), "`z1`", class = "veribias_unknown_column"
  )
  expect_error(borrow(transform(data, z1 = z1 > 0), errors), "type", class = "veribias_bad_column")
  expect_error(borrow(data, matrix(0.5, 2L, 2L)), "tell", class = "veribias_not_identified")
})

test_that("a second maximum with the causes swapped is found and warned of", {
  data <- withr::with_seed(1, vb_simulate("mpofu_hazards_current", 2000))
  # Errors this close to a coin's toss leave the labelling almost free.
  data$recorded <- withr::with_seed(2, hazards_swap(data$true_cause, matrix(stats::qlogis(0.49), 2000L, 2L)))
  known <- rbind(c(0.51, 0.49), c(0.49, 0.51))
  expect_warning(fit <- borrow(data, known), class = "veribias_two_maxima")
  total <- function(theta) {
    at <- hazards_weibull(theta, cbind(1, data$z1), data$time)
    sum(log(rowSums(at$hazard * t(known)[pmax(data$recorded, 1L), ]))[data$recorded > 0]) - sum(at$cumulative)
  }
  control <- list(fnscale = -100, reltol = 1e-13, maxit = 1000L)
  other <- stats::optim(coef(fit)[c(4:6, 1:3)], total, method = "BFGS", control = control)
  expect_within(fit$convergence$rival, total(coef(fit)) - other$value, 1e-3)
  share <- stats::plogis(other$value - total(coef(fit)))
  expected <- solve(-numDeriv::hessian(total, coef(fit))) + share * tcrossprod(other$par - coef(fit))
  expect_within(vcov(fit), expected, 1e-3)
})

test_that("a term that depends on the data keeps the lending study's values", {
  data <- withr::with_seed(1, {
    data <- data.frame(age = rnorm(6000, 60, 10), time = rexp(6000, 0.4), true = sample(1:2, 6000, TRUE))
    data$rec <- ifelse(data$true == 1 & runif(6000) < plogis(-1 + 0.08 * (data$age - 60)), 2, data$true)
    transform(data, truth = ifelse(runif(6000) < 0.5, true, NA))
  })
  risk <- function(formula, truth) {
    errors <- vb_misclassification(formula, truth, data[1:3000, ])
    coef(vb_cuminc(Surv(time, rec) ~ 1, subset(data[3001:6000, ], age > 62), errors, times = 3))[[1L]]
  }
  centred <- quietly(risk(rec ~ I(age - mean(age)), truth ~ I(age - mean(age))))
  expect_within(centred, 0.392, 5e-4)
  expect_within(centred, quietly(risk(rec ~ age, truth ~ age)), 1e-8)
})
