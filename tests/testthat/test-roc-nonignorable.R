joint_fit <- function(data, method = "spe", nonignorable = TRUE, ...) {
  models <- ~ marker + covariate
  quietly(vb_roc(class ~ marker, data, method, models, models, nonignorable, ...))
}
set.seed(1)
study <- vb_simulate("toduc_nonignorable_2", 1500)
x <- cbind(1, study$marker, study$covariate)

test_that("lambda fixed at zero equals the ignorable fit", {
  for (classes in 2:3) {
    data <- roc_study(1, classes = classes)
    for (method in c("fi", "msi", "ipw", "spe")) {
      fits <- list(roc_fit(data, method), roc_fit(data, method, nonignorable = double(classes - 1)))
      for (inference in c("sandwich", "adjusted")) {
        found <- lapply(fits, function(fit) roc_numbers(vb_vus(fit, inference = inference)))
        expect_within(found[[1]], found[[2]], 1e-7)
      }
    }
    expect_within(coef(fits[[1]], "disease"), coef(fits[[2]], "disease"), 1e-7)
  }
})

test_that("the maximum, its curvature and the weights are those of a plain-R likelihood", {
  fit <- joint_fit(study)
  ours <- c(coef(fit, "disease"), coef(fit, "verification"), coef(fit, "lambda"))
  truth <- c(4.6, -3.3, -6.4, 4, -1.7, -3.2, 1, 1.2, -1.5, -2.5, -1)
  control <- list(fnscale = -1, reltol = 1e-14, maxit = 2000)
  slow <- optim(
    truth, slow_joint_likelihood, x = x, class = study$class, method = "BFGS", control = control,
    hessian = TRUE
  )
  expect_within(logLik(fit), slow$value, 1e-6)
  expect_within(ours, slow$par, 1e-3)
  expect_equal(vcov(fit, "lambda"), solve(-slow$hessian)[10:11, 10:11], tolerance = 1e-3, ignore_attr = TRUE)

  odds <- exp(cbind(x %*% matrix(ours[1:6], 3), 0))
  chances <- plogis(outer(drop(x %*% ours[7:9]), c(ours[10:11], 0), "+"))
  unverified <- prop.table(odds * (1 - chances), 1)
  own <- outer(replace(study$class, is.na(study$class), 0), 1:3, "==")
  inverse <- rowSums(own / chances)
  expect_within(weights_of(fit), own * inverse + (1 - inverse) * unverified, 1e-9)
  expect_within(weights_of(joint_fit(study, "ipw")), own * inverse, 1e-9)
  expect_within(weights_of(joint_fit(study, "msi")), own + is.na(study$class) * unverified, 1e-9)
  expect_within(weights_of(joint_fit(study, "fi")), prop.table(odds, 1), 1e-9)
  second <- is.na(study$class) * unverified + (!is.na(study$class)) * prop.table(odds * chances, 1)
  expect_within(weights_of(joint_fit(study, "msi", mix = 0)), second, 1e-9)
})

test_that("the summary tests ignorability and gives profile intervals", {
  found <- summary(joint_fit(study))
  gain <- logLik(joint_fit(study)) - logLik(joint_fit(study, nonignorable = FALSE))
  expect_within(found$ignorability[c("statistic", "df")], c(2 * gain, 2), 1e-6)
  for (end in c(found$lambda$conf.low[1], found$lambda$conf.high[1])) {
    profile <- optimize(
      function(other) logLik(joint_fit(study, "fi", c(end, other))), c(-4, 2), maximum = TRUE
    )
    expect_within(2 * (logLik(joint_fit(study)) - profile$objective), qchisq(0.95, 1), 1e-3)
  }
  expect_output(print(found), "PDR.*Likelihood ratio")
  study$id <- rep(1:300, 5)
  expect_equal(summary(joint_fit(study, cluster = ~id))$ignorability$term, "Robust Wald")
})

test_that("the bootstrap refits lambda", {
  fit <- joint_fit(study, "msi")
  set.seed(1)
  expect_equal(
    vb_vus(fit, inference = "bootstrap", replicates = 100)$std.error / vb_vus(fit)$std.error, 1,
    tolerance = 0.3
  )
})

test_that("data that cannot determine lambda say so and point to vb_tipping()", {
  table <- data.frame(y = c(1, 0, NA), x = rep(1:0, each = 3), n = c(231, 32, 166, 27, 54, 140))
  expect_error(
    vb_roc(y ~ x, table, nonignorable = TRUE, weights = ~n), "vb_tipping", class = "veribias_not_identified"
  )
  expect_silent(vb_roc(y ~ x, table, nonignorable = -1, weights = ~n))
  expect_warning(
    roc_fit(roc_study(1, 80), "msi", nonignorable = TRUE), "vb_tipping", class = "veribias_weakly_identified"
  )
})
