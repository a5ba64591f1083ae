test_that("the test of pairs is Rao's, in a plain-R likelihood of the cases' traits", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(5)
  model <- subtypes_slow_model(data, list(~ er * grade, ~ er * grade, ~1))
  likelihood <- function(parameters) {
    sum(vapply(which(data$case == 1), function(i) {
      odds <- exp(model$features[[i]][, c(2:6, 8:12)] %*% parameters)
      log(sum(odds[model$possible[[i]]]) / sum(odds))
    }, 0))
  }
  null <- c(nlminb(double(8), function(own) -likelihood(c(own, 0, 0)))$par, 0, 0)
  score <- numDeriv::grad(likelihood, null)
  information <- -numDeriv::hessian(likelihood, null, method.args = list(eps = 0.01, d = 0.01, r = 2))
  fit <- vb_subtypes(case ~ x, ~ er + grade, data)
  pairs <- subtypes_departures(2L, fit, subtypes_contrast_matrix(fit$model$rules, fit$levels))$pairs
  study <- subtypes_study(subtypes_fit_formulas(fit), subtypes_fit_frame(fit), "pcl")
  added <- call_core("subtypes_interactions", c(study$core, list(exposures = list(data$x), tested = pairs)))
  plan <- list(covariate = "x", traits = 2L, order = 2L, inflation = 1, pairs = pairs)
  expect_within(
    subtypes_departure_tests(plan, added$added[[1]], pairs)$statistic,
    sum(score * solve(information, score)), 1e-3
  )
})

test_that("an effect on one subtype alone is warned of, and the advice clears the others", {
  withr::local_seed(1)
  truth <- c(0.6, double(7))
  data <- sparse_breast(8000, truth)
  fit_to <- function(data, traits = ~ er + pr + her2) vb_subtypes(case ~ x, traits, data, intercepts = ~ .^3)
  expect_warning(
    fit <- fit_to(data), "confined to er = 0, pr = 0, her2 = 0.*traits = ~ \\.\\^2", class = "veribias_misfit"
  )
  distance <- function(fit) {
    ratios <- vb_subtype_ratios(fit, exponentiate = FALSE)
    max(abs(ratios$estimate - truth) / ratios$std.error)
  }
  expect_gt(distance(fit), 4)
  expect_lt(distance(quietly(update(fit, traits = ~ .^2))), 3.5)
  expect_warning(fit_to(data, list(x = ~ er + pr + her2)), "its formula in", class = "veribias_misfit")
  expect_silent(fit_to(data, ~ er * pr * her2))
  expect_silent(fit_to(sparse_breast(8000)))
})
