test_that("maximum likelihood is Gravel's L2b, with and without delayed entry", {
  data <- transform(hazards_example(), start = time * (count - 1) / 4)
  x <- cbind(1, data$z1)
  for (late in 0:1) {
    rows <- function(parameters) {
      at <- hazards_weibull(parameters[1:6], x, data$time)
      chances <- hazards_chances(parameters[7:10], cbind(1, data$time), data$recorded)
      ifelse(data$recorded > 0, log(rowSums(at$hazard * chances * hazards_possible(data$truth))), 0) -
        rowSums(at$cumulative - hazards_weibull(parameters[1:6], x, late * data$start)$cumulative)
    }
    fit <- vb_hazards(Surv(late * start, time, recorded) ~ z1, data, truth = truth ~ time)
    inverse <- hazards_expect_maximum(rows, c(coef(fit), coef(fit, "classification")), fit)
    expect_within(vcov(fit), inverse[1:6, 1:6], 1e-6)
    expect_within(vcov(fit, "classification"), inverse[7:10, 7:10], 1e-6)
  }
  expect_named(coef(fit), paste0(rep(1:2, each = 3L), c(":(Intercept)", ":z1", ":log(shape)")))
})

test_that("three causes have the same likelihood", {
  data <- hazards_three()
  fit <- vb_hazards(Surv(time, recorded) ~ z, data, truth = truth ~ 1)
  rows <- function(parameters) {
    odds <- diag(3)
    odds[row(odds) != col(odds)] <- exp(parameters[10:15])
    chances <- prop.table(odds, 2L)[pmax(data$recorded, 1), ]
    at <- hazards_weibull(parameters[1:9], cbind(1, data$z), data$time)
    ifelse(data$recorded > 0, log(rowSums(at$hazard * chances * hazards_possible(data$truth, 3L))), 0) -
      rowSums(at$cumulative)
  }
  inverse <- hazards_expect_maximum(rows, c(coef(fit), coef(fit, "classification")), fit)
  expect_within(vcov(fit), inverse[1:9, 1:9], 1e-6)
})

test_that("missed events have Gravel's L1 and L2, with the cumulative incidence in its numerator", {
  for (causes in 1:2) {
    data <- withr::with_seed(1, vb_simulate(paste0("gravel_survival_", causes), 400, validated = 0.4))
    data$time <- data$time / 10
    fit <- vb_hazards(Surv(time, recorded) ~ z1, data, truth = truth ~ 1, missed_events = "common")
    x <- cbind(1, data$z1)
    rows <- function(parameters) {
      theta <- parameters[seq_len(3L * causes)]
      at <- hazards_weibull(theta, x, data$time)
      survival <- exp(-rowSums(at$cumulative))
      seen <- stats::plogis(-parameters[[length(parameters)]])
      chances <- if (causes == 2L) hazards_chances(parameters[7:8], cbind(x[, 1L]), data$recorded) else 1
      event <- seen * survival * rowSums(at$hazard * chances * hazards_possible(data$truth, causes))
      likelihood <- ifelse(
        data$recorded > 0, event, ifelse(is.na(data$truth), 1 - seen * (1 - survival), survival)
      )
      for (i in which(data$recorded == 0 & data$truth > 0)) {
        density <- function(root) {
          then <- hazards_weibull(theta, x[rep(i, length(root)), ], root^4)
          4 * root^3 * then$hazard[, data$truth[[i]]] * exp(-rowSums(then$cumulative))
        }
        likelihood[[i]] <- (1 - seen) * stats::integrate(
          density, 0, data$time[[i]]^0.25, rel.tol = 1e-10
        )$value
      }
      log(likelihood)
    }
    estimates <- c(coef(fit), coef(fit, "classification"), coef(fit, "missed"))
    own <- seq_len(3L * causes)
    expect_within(vcov(fit), hazards_expect_maximum(rows, estimates, fit)[own, own], 1e-5)
  }
})

test_that("the chance of a miss takes the terms that do not involve time, and refuses delayed entry", {
  data <- withr::with_seed(1, vb_simulate("gravel_survival_2", 2000, validated = 0.5))
  expect_message(
    fit <- vb_hazards(
      Surv(time, recorded) ~ z1, data, truth = truth ~ log(time) + drug, missed_events = TRUE
    ),
    "`log\\(time\\)`", class = "veribias_unused"
  )
  expect_named(coef(fit, "missed"), c("missed:(Intercept)", "missed:drug", "missed:2 vs 1"))
  expect_error(update(fit, Surv(time / 2, time, recorded) ~ .), class = "veribias_delayed_entry")
  expect_error(update(fit, method = "predictive"), "needs method", class = "veribias_bad_argument")
})

test_that("the predictive fit solves the stacked equations of Mpofu's 4.3, with clusters too", {
  data <- hazards_example()
  rows <- function(parameters) {
    imputed <- hazards_imputed(parameters[1:6], cbind(1, data$time, data$z1), data)
    cbind(imputed$scores, hazards_weibull_scores(parameters[7:12], imputed$weights, data))
  }
  for (cluster in list(NULL, ~cluster)) {
    fit <- vb_hazards(Surv(time, recorded) ~ z1, data, "predictive", truth ~ time + z1, cluster = cluster)
    expected <- hazards_sandwich(
      rows, c(coef(fit, "predictive"), coef(fit)), if (!is.null(cluster)) data$cluster, fit
    )
    expect_within(vcov(fit), expected[7:12, 7:12], 1e-8)
  }
  expect_warning(update(fit, truth = truth ~ time), class = "veribias_uncongenial")
})

test_that("the spline fit is the maximum over natural splines of log time", {
  skip_if_not_installed("splines")
  data <- hazards_example()
  fit <- hazards_unchecked(
    vb_hazards(Surv(time, recorded) ~ z1, data, truth = truth ~ 1, baseline = "spline")
  )
  expect_equal(
    fit$knots, unname(stats::quantile(data$time[data$recorded > 0], c(0.05, 0.35, 0.65, 0.95), type = 1L))
  )
  knots <- log(fit$knots)
  basis <- function(step) {
    cbind(
      1, data$z1, splines::ns(log(data$time) + step, knots = knots[2:3], Boundary.knots = knots[c(1L, 4L)])
    )
  }
  x <- basis(0)
  slopes <- (basis(1e-5) - basis(-1e-5)) / 2e-5
  rows <- function(parameters) {
    theta <- matrix(parameters[1:10], 5L)
    cumulative <- exp(x %*% theta)
    chances <- hazards_chances(parameters[11:12], x[, 1L, drop = FALSE], data$recorded)
    hazard <- rowSums(cumulative * (slopes %*% theta) / data$time * chances * hazards_possible(data$truth))
    log(ifelse(data$recorded > 0, hazard, 1)) - rowSums(cumulative)
  }
  # Our fit in that basis, from the documented form: the slope of each ramp is a triangular distribution.
  ramp <- function(k) {
    rowSums(sapply(1:3, function(i) pmax(log(data$time) - k[i], 0)^3 / prod(k[i] - k[-i]))) / 3
  }
  ramps <- cbind(log(data$time), ramp(knots[1:3]), ramp(knots[2:4]), 0)
  ours <- matrix(coef(fit), 5L)
  theta <- qr.solve(x, x[, 1:2] %*% ours[1:2, ] + (ramps[, 1:3] - ramps[, 2:4]) %*% exp(ours[3:5, ]))
  inverse <- hazards_expect_maximum(rows, c(theta, coef(fit, "classification")), fit)
  expect_within(diag(vcov(fit))[c(2L, 7L)], diag(inverse)[c(2L, 7L)], 1e-7)
  expect_error(
    update(fit, Surv(ceiling(time / 2), recorded) ~ .), "too few", class = "veribias_not_identified"
  )
  expect_error(update(fit, df = 11), class = "veribias_limit")
})

test_that("splitting follow-up at a time changes nothing", {
  data <- transform(hazards_example(), id = seq_along(time))
  pieces <- rbind(
    transform(data, start = 0, time = time / 3, recorded = 0, truth = NA), transform(data, start = time / 3)
  )
  whole <- hazards_fits(data, cluster = ~id)
  split <- hazards_fits(pieces, Surv(start, time, recorded) ~ z1, cluster = ~id)
  for (method in names(whole)) hazards_expect_same(split[[method]], whole[[method]], 1e-8)
})

test_that("a model without an intercept keeps the user's unit of time", {
  data <- hazards_example()
  fit <- vb_hazards(Surv(time, recorded) ~ 0 + z2, data, "naive")
  rows <- function(parameters) {
    at <- hazards_weibull(parameters, cbind(data$z2), data$time)
    outer(data$recorded, 1:2, "==") * log(at$hazard) - at$cumulative
  }
  expect_within(vcov(fit), hazards_expect_maximum(rows, coef(fit), fit), 1e-7)
})

test_that("a method says what it lacks or leaves unused", {
  data <- hazards_example()
  expect_error(vb_hazards(Surv(time, recorded) ~ z1, data), "needs `truth`", class = "veribias_bad_argument")
  expect_error(vb_hazards(Surv(time, recorded) ~ z1, data, "plugin"), class = "veribias_bad_argument")
  expect_message(
    vb_hazards(Surv(time, recorded) ~ z1, data, "ml", truth ~ 1, diag(2)), class = "veribias_unused"
  )
})
