test_that("the likelihood fits match a plain-R likelihood, whatever each covariate's second stage", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(1, 300)
  data$id <- rep_len(1:40, 300)
  stages <- list(~ er + grade, ~er, ~ er * grade)
  for (method in c("ml", "complete")) {
    fit <- vb_subtypes(case ~ x + z, list(z = stages[[3]], x = stages[[2]]), data, method, stages[[1]])
    used <- data[method == "ml" | data$case == 0 | complete.cases(data), ]
    model <- subtypes_slow_model(used, stages)
    each <- function(parameters) subtypes_slow_likelihood(parameters, model, used$case)
    found <- c(coef(fit, "intercepts"), coef(fit))
    expect_within(logLik(fit), sum(each(found)), 1e-9)
    scores <- numDeriv::jacobian(each, found)
    expect_within(colSums(scores), 0, 1e-6)
    nearby <- function(step) sum(each(found + step))
    inverse <- solve(-numDeriv::hessian(nearby, 0 * found, method.args = list(eps = 0.01, r = 2)))
    expect_within(vcov(fit), inverse[-(1:4), -(1:4)], 1e-5)
    clustered <- suppressWarnings(update(fit, cluster = ~id), classes = "veribias_few_cases")
    robust <- inverse %*% crossprod(scaled_totals(scores, used$id, clustered)) %*% inverse
    expect_within(vcov(clustered), robust[-(1:4), -(1:4)], 1e-5)
  }
})

test_that("the published estimator solves Appendix A's equations, with Appendix B's variance", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(2, 250)
  stages <- list(~ er + grade, ~ er + grade, ~er)
  fit <- vb_subtypes(case ~ x + z, list(z = ~er, ~ er + grade), data, "pcl", ~., missingness = ~1)
  models <- lapply(c(FALSE, TRUE), subtypes_slow_model, data = data, stages = stages)
  slow <- function(p) subtypes_slow_conditional(c(0, p), NULL, data, models[[1]], models[[2]])
  found <- c(coef(fit, "intercepts")[-1], coef(fit))
  expect_within(slow(found)$equations, 0, 1e-9)
  inverse <- solve(numDeriv::jacobian(function(p) slow(p)$equations, found, method.args = list(r = 2)))
  influence <- slow(found)$phi %*% t(inverse[-(1:3), ])
  expect_within(vcov(fit), crossprod(influence), 1e-7)
  data$id <- rep_len(1:40, 250)
  clustered <- update(fit, cluster = ~id)
  expect_within(vcov(clustered), crossprod(scaled_totals(influence, data$id, clustered)), 1e-7)
  expect_error(coef(fit, "missingness"), class = "veribias_no_missingness_model")
  expect_error(logLik(fit), class = "veribias_no_likelihood")
})

test_that("the weighted estimator solves its equations, and its variance allows for weights and leverage", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(3, 250)
  fit <- vb_subtypes(case ~ x + z, list(z = ~er, ~ er + grade), data, "pcl", ~.)
  parts <- subtypes_slow_missingness(data)
  peers <- Map(function(design, y) {
    glm(y ~ 0 + design, binomial, subset = data$case == 1, control = list(epsilon = 1e-14))
  }, parts$designs, parts$outcomes)
  gamma <- unlist(lapply(peers, coef))
  expect_within(coef(fit, "missingness"), gamma, 1e-8)
  expect_within(vcov(fit, "missingness")[4:7, 4:7], vcov(peers[[2]]), 1e-6)
  expect_equal(names(coef(fit, "missingness"))[c(2, 7)], c("er:x", "grade:is.na(er)"))

  stages <- list(~ er + grade, ~ er + grade, ~er)
  models <- lapply(c(FALSE, TRUE), subtypes_slow_model, data = data, stages = stages)
  slow <- function(p) subtypes_slow_conditional(c(0, p[1:9]), p[-(1:9)], data, models[[1]], models[[2]])
  found <- c(coef(fit, "intercepts")[-1], coef(fit), gamma)
  expect_within(slow(found)$equations, 0, 1e-7)
  jacobian <- numDeriv::jacobian(function(p) slow(p)$equations, found, method.args = list(r = 2))
  # As in Appendix B, the change in a case's own share of its set is of smaller order and left out.
  cases <- data$case == 1
  share <- slow(found)$share
  jacobian[-(1:3), -(1:9)] <- numDeriv::jacobian(function(gamma) {
    moved <- slow(c(found[1:9], gamma))
    colSums((moved$phi * share / moved$share)[cases, -(1:3)])
  }, gamma, method.args = list(r = 2))
  of_gamma <- matrix(0, 250, 7)
  of_gamma[cases, ] <- do.call(cbind, lapply(peers, function(peer) {
    (model.matrix(peer) * residuals(peer, "response")) %*% vcov(peer)
  }))
  influence <- (slow(found)$phi + of_gamma %*% t(jacobian[, -(1:9)])) %*% t(solve(jacobian[, 1:9])[-(1:3), ])
  leverage <- hat(influence, intercept = FALSE) / 2
  expect_within(vcov(fit), crossprod(influence / (1 - pmin(leverage, 0.5))), 1e-6)
})

test_that("with no trait missing, the methods of each kind agree", {
  data <- subtypes_data_for(4, missing = -Inf)
  expect_equal(tidy(subtypes_fit_to(data, "ml")), tidy(subtypes_fit_to(data, "naive")))
  fit <- subtypes_fit_to(data)
  expect_equal(coef(fit), coef(update(fit, missingness = ~1)))
  # The pseudo-conditional likelihood is then free of the intercepts.
  expect_within(subtypes_numbers(update(fit, intercepts = ~.)), subtypes_numbers(fit), 1e-9)
})

test_that("one effect for every subtype is logistic regression", {
  data <- subtypes_data_for(5)
  fit <- vb_subtypes(case ~ x + z, ~1, data, "ml", intercepts = ~ er + grade)
  peer <- glm(case ~ x + z, binomial, data, control = list(epsilon = 1e-14))
  expect_within(subtypes_numbers(fit), coef(summary(peer))[-1, 1:2], 1e-7)
})

test_that("doubtful models are warned of", {
  data <- subtypes_data_for(6)
  fit <- expect_silent(vb_subtypes(case ~ x, ~ er * grade, data))
  expect_warning(
    vb_subtypes(case ~ x, ~er, data, missingness = ~ . + z), "`z`", class = "veribias_missingness_only"
  )
  fit$convergence$termination <- "stalled"
  expect_warning(subtypes_diagnose(fit), class = "veribias_no_convergence")
  expect_output(print(fit), "did not converge")
  expect_false(glance(fit)$converged)
})
