test_that("the pseudo-likelihood and its variance solve the stacked equations, with clusters too", {
  data <- hazards_example()
  for (cluster in list(NULL, ~cluster)) {
    fit <- hazards_errors(data, cluster = cluster)
    expected <- hazards_sandwich(
      function(parameters) hazards_pseudo_scores(parameters, data), c(coef(fit, "predictive"), coef(fit)),
      if (!is.null(cluster)) data$cluster, fit
    )
    expect_within(vcov(fit), expected[9:14, 9:14], 1e-7)
  }
  expect_named(coef(fit), paste0(rep(1:2, each = 3L), c(":(Intercept)", ":time", ":z1")))
  expect_error(logLik(fit), class = "veribias_no_likelihood")
})

test_that("the validated-only fit is glm's", {
  data <- hazards_example()
  fit <- hazards_errors(data, method = "validated")
  peer <- stats::glm(recorded == 1 ~ time + z1, binomial, data[data$truth %in% 2, ], epsilon = 1e-14)
  expect_within(tidy(fit)[4:6, 2:3], summary(peer)$coefficients[, 1:2], 1e-7)
})

test_that("maximum likelihood is where EM ends, with the observed information", {
  data <- subset(hazards_example(), recorded > 0)
  expect_message(fit <- hazards_errors(data, method = "ml"), "`z2`", class = "veribias_auxiliary")
  x <- cbind(1, data$time, data$z1)
  z <- cbind(x, data$z2)
  joint <- function(parameters) {
    second <- stats::plogis(drop(z %*% parameters[7:10]))
    cbind(1 - second, second) * hazards_chances(
      parameters[1:6], x, data$recorded
    ) * hazards_possible(data$truth)
  }
  logit <- function(x, y, weights) coef(stats::glm.fit(x, y, weights, family = stats::quasibinomial()))
  parameters <- double(10L)
  for (step in 1:80) {
    weights <- prop.table(joint(parameters), 1L)
    parameters <- c(
      logit(x, data$recorded == 2, weights[, 1L]), logit(x, data$recorded == 1, weights[, 2L]),
      logit(z, weights[, 2L], NULL)
    )
  }
  estimates <- c(coef(fit), coef(fit, "truth"))
  expect_within(estimates, parameters, 1e-6)
  inverse <- hazards_expect_maximum(function(parameters) log(rowSums(joint(parameters))), estimates, fit)
  expect_within(vcov(fit), inverse[1:6, 1:6], 1e-5)
})

test_that("with three causes and no covariate the probabilities are the imputed table's", {
  data <- hazards_three()
  events <- data[data$recorded > 0, ]
  imputed <- prop.table(table(events$truth, events$recorded), 2L) %*% diag(table(events$recorded))
  for (method in c("pseudo", "ml")) {
    fit <- vb_misclassification(recorded ~ 1, truth ~ 1, data, method)
    expect_within(predict(fit)$estimate, t(prop.table(imputed, 1L)), 1e-9)
  }
  expect_identical(names(coef(fit))[1:3], paste0(c("1 as 2", "1 as 3", "2 as 1"), ":(Intercept)"))
})

test_that("with everybody validated, all methods agree", {
  data <- transform(hazards_example(), truth = true_cause)
  fits <- lapply(
    c("validated", "pseudo", "ml"), function(method) quietly(hazards_errors(data, method = method))
  )
  for (fit in fits[-1L]) hazards_expect_same(fit, fits[[1L]], 1e-8)
})

test_that("models that would mislead are warned of or refused", {
  data <- hazards_example()
  expect_warning(
    vb_misclassification(recorded ~ z1, truth ~ time, data), "`z1`", class = "veribias_uncongenial"
  )
  expect_warning(
    vb_misclassification(recorded ~ 1, truth ~ 1, hazards_traced(), "validated", trusted = "death"),
    class = "veribias_selective_validation"
  )
  expect_error(
    vb_misclassification(recorded ~ truth, truth ~ 1, data), "on its right", class = "veribias_bad_argument"
  )
  expect_error(
    vb_misclassification(recorded ~ 0, truth ~ 1, data), "no term", class = "veribias_bad_argument"
  )
  expect_error(vb_misclassification(recorded ~ 1, data = data), "`truth`", class = "veribias_bad_argument")
  events <- transform(data[data$recorded > 0, ], recorded = factor(recorded))
  expect_error(hazards_errors(events), "first level", class = "veribias_bad_outcome")
})
