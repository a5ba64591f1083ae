test_that("one fit gets Wald tests of association and of heterogeneity by trait", {
  fit <- vb_subtypes(case ~ x + z, list(x = ~ er * grade, z = ~1), subtypes_data_for(1), intercepts = ~ .^2)
  wald <- function(own) drop(coef(fit)[own] %*% solve(vcov(fit)[own, own], coef(fit)[own]))
  sets <- list(1:6, 2:6, c(2, 5, 6), 3:6, 7)
  tests <- anova(fit)
  expect_equal(tests$term, c(
    "x: association", paste0("x: heterogeneity", c("", " by er", " by grade")), "z: association"
  ))
  expect_equal(tests$statistic, vapply(sets, wald, 0))
  expect_equal(tests$df, lengths(sets))
  expect_equal(anova(update(fit, traits = list(x = ~ grade + er, z = ~1)), fit)$statistic, wald(5:6))
})

test_that("a term of several columns is tested whole", {
  fit <- vb_subtypes(case ~ cut(x, c(-9, 0.5, 1.5, 9)), ~grade, subtypes_data_for(2))
  expect_equal(anova(fit)$df, c(6, 4))
})

test_that("nested likelihoods are compared by their ratio, unless there are clusters", {
  data <- transform(subtypes_data_for(3), id = 1:60)
  small <- vb_subtypes(case ~ x, ~ er + grade, data, "ml")
  fits <- list(quietly(update(small, intercepts = ~.)), small, subtypes_fit_to(data, "ml"))
  tests <- do.call(anova, fits)
  expect_equal(tests$statistic, 2 * diff(vapply(fits, logLik, 0)))
  expect_equal(tests$df, c(2, 4))
  robust <- lapply(fits[2:3], update, data = data, cluster = ~id)
  expect_equal(do.call(anova, robust)$statistic, anova(robust[[2]])$statistic[5])

  refused <- function(...) expect_error(anova(...), class = "veribias_not_nested")
  refused(fits[[2]], fits[[1]])
  refused(fits[[1]], fits[[1]])
  refused(fits[[1]], update(fits[[2]], method = "pcl"))
  refused(fits[[1]], update(fits[[2]], data = data[-1, ]))
  refused(update(small, traits = ~er), small)
  expect_error(anova(fits[[1]], 1), class = "veribias_bad_argument")
})

test_that("the second-order contrasts of the paper's five traits have 19 degrees of freedom", {
  set.seed(1)
  cohort <- vb_simulate("miao_subtypes_cohort")
  small <- vb_subtypes(case ~ weight_gain, ~ grade + stage + histology + er + pr, cohort)
  test <- anova(small, update(small, traits = ~ .^2))
  expect_equal(test$df, 19)
  expect_true(is.finite(test$p.value))
})

test_that("with few clusters the tests are F tests", {
  fit <- quietly(subtypes_fit_to(transform(subtypes_data_for(1), site = 1:12), cluster = ~site))
  tests <- anova(fit)
  expect_equal(tests$p.value, pf(tests$statistic * 11 / 12 / tests$df, tests$df, 11, lower.tail = FALSE))
})
