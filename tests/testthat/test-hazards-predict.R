test_that("predictions and their covariance match integration and numerical derivatives", {
  skip_if_not_installed("numDeriv")
  fit <- vb_hazards(Surv(time, recorded) ~ z1, hazards_example(), truth = truth ~ 1)
  at <- function(theta, time) hazards_weibull(theta, cbind(1, rep(0.5, length(time))), time)
  slow <- list(
    hazard = function(theta, time) at(theta, time)$hazard,
    survival = function(theta, time) exp(-sum(at(theta, time)$cumulative)),
    cuminc = function(theta, time) {
      density <- function(u, k) at(theta, u)$hazard[, k] * exp(-rowSums(at(theta, u)$cumulative))
      vapply(1:2, function(k) stats::integrate(density, 0, time, k = k, rel.tol = 1e-11)$value, 0)
    }
  )
  for (type in names(slow)) {
    values <- function(theta) unlist(lapply(c(0.4, 1.5), slow[[type]], theta = theta))
    found <- predict(fit, data.frame(z1 = 0.5), c(0.4, 1.5), type)
    slopes <- numDeriv::jacobian(values, coef(fit))
    expect_within(found$estimate, values(coef(fit)), 1e-9)
    expect_within(vcov(found), slopes %*% vcov(fit) %*% t(slopes), 1e-8)
    # At a low level the interval is Wald's, on any scale.
    narrow <- predict(fit, data.frame(z1 = 0.5), c(0.4, 1.5), type, level = 0.001)
    expect_within((narrow$conf.high - narrow$conf.low) / narrow$std.error, 2 * stats::qnorm(0.5005), 1e-8)
  }
})

test_that("a spline's incidences and survival add to one, from time zero to far beyond the data", {
  data <- hazards_example()
  fit <- vb_hazards(Surv(time, recorded) ~ poly(z1, 2), data, truth = truth ~ 1, baseline = "spline")
  times <- c(0, 0.01, 1, 1000)
  incidence <- predict(fit, times = times)
  survival <- predict(fit, times = times, type = "survival")
  expect_within(colSums(matrix(incidence$estimate, 2L)) + survival$estimate, 1, 1e-9)
  expect_false(anyNA(incidence) || anyNA(survival))
  expect_within(predict(fit, data[1L, ], times)[4:7], incidence[1:8, 4:7], 1e-9)
})

test_that("a missing covariate gives NA, and a request past the limit an error", {
  fit <- vb_hazards(Surv(time, recorded) ~ z1, hazards_example(), "naive")
  expect_identical(is.na(predict(fit, data.frame(z1 = c(0, NA)), 1)$estimate), rep(c(FALSE, TRUE), each = 2L))
  expect_error(predict(fit, times = seq_len(1e4)), class = "veribias_limit")
  expect_error(predict(fit, data.frame(z1 = Inf)), class = "veribias_not_finite")
  expect_error(predict(fit, data.frame(z1 = double())), class = "veribias_no_data")
  expect_error(predict(fit, times = 0, type = "hazard"), class = "veribias_bad_argument")
})

test_that("a predicted error rate has the interval of its log-odds", {
  fit <- hazards_errors(hazards_example())
  x <- c(1, 0.5, 1)
  limits <- sum(x * coef(fit)[1:3]) + c(0, -1, 1) * stats::qnorm(0.975) * sqrt(
    drop(x %*% vcov(fit)[1:3, 1:3] %*% x)
  )
  found <- predict(fit, data.frame(time = 0.5, z1 = 1))
  expect_within(found[found$truth == "1" & found$term == "2", c(4L, 6L, 7L)], stats::plogis(limits), 1e-10)
})
