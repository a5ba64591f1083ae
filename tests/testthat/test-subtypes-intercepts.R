test_that("the default intercepts are pairwise, with the interactions of the slopes", {
  withr::local_seed(1)
  data <- vb_simulate("correlated_traits")
  fit <- expect_silent(vb_subtypes(case ~ x, ~ er + pr + her2 + grade, data, "ml"))
  expect_equal(coef(fit, "intercepts"), coef(update(fit, intercepts = ~ .^2), "intercepts"))
  expect_output(print(fit), "Intercepts: +pairwise")
  larger <- update(fit, traits = ~ er * her2 * grade + pr)
  expect_equal(tidy(larger), tidy(update(larger, intercepts = ~ .^2 + er:her2:grade)))
})

test_that("a posterior heeds the traits that are known", {
  withr::local_seed(2)
  fit <- vb_subtypes(case ~ x, ~ er + pr, vb_simulate("correlated_traits", 40000))
  found <- predict(fit, data.frame(x = 0, er = 0:1), "posterior", trait = "pr")
  expect_within(found[, 2], plogis(c(-2.2, 1.2)), 0.02)
})

test_that("a level that is never known with another trait has no association with it", {
  data <- subtypes_data_for(1, 1500)
  data$er[data$grade %in% "1"] <- NA
  fit <- subtypes_fit_to(data, "ml")
  expect_equal(names(coef(fit, "intercepts"))[-(1:4)], "(Intercept):erpos:grade3")
  expect_equal(fit$convergence$termination, "converged")
})

test_that("a pair with too many cells enters through a score, or is left out and named", {
  data <- transform(subtypes_data_for(2, 300), size = rep_len(1:40, 300), nodes = rep_len(0:6, 300))
  fit <- vb_subtypes(case ~ x, ~ score(size) + score(nodes), data, "ml")
  expect_equal(utils::tail(names(coef(fit, "intercepts")), 1), "(Intercept):score(size):score(nodes)")
  expect_message(
    vb_subtypes(case ~ x, ~ factor(size %% 15) + factor(nodes), data, "ml"), class = "veribias_unpaired"
  )
})

test_that("a fit saved before the default changed keeps its additive intercepts", {
  fit <- old <- quietly(subtypes_fit_to(subtypes_data_for(3), intercepts = ~.))
  old$arguments["intercepts"] <- list(NULL)
  old$format_version <- 1L
  expect_equal(coef(quietly(update(old))), coef(fit))
  expect_equal(summary(old)$coefficients, summary(fit)$coefficients)
  expect_output(print(old), "Intercepts: +~er \\+ grade")
})
