test_that("estfun() and bread() give the robust covariance", {
  skip_if_not_installed("sandwich")
  data <- transform(hazards_example(), id = seq_along(time))
  fits <- c(hazards_fits(data, cluster = ~id), list(hazards_errors(data, weights = ~count)))
  for (fit in fits) expect_within(sandwich::sandwich(fit), vcov(fit), 1e-9)
  naive <- fits$naive
  expect_within(
    sandwich::estfun(naive), hazards_weibull_scores(coef(naive), outer(data$recorded, 1:2, "=="), data), 1e-8
  )
})

test_that("anova() tests terms, and nested fits", {
  data <- transform(hazards_example(), level = factor(count))
  small <- hazards_fits(data)
  large <- update(small$ml, . ~ . + level)
  tests <- anova(large)
  expect_identical(tests$term, c("1:z1", "1:level", "2:z1", "2:level"))
  own <- c("2:level2", "2:level3")
  expect_equal(
    tests$statistic[[4L]], drop(coef(large)[own] %*% solve(vcov(large)[own, own], coef(large)[own]))
  )
  expect_within(anova(large, small$ml)[2:3], c(2 * (logLik(large) - logLik(small$ml)), 4), 1e-10)
  expect_identical(anova(small$naive, update(small$naive, baseline = "spline"))$df, 4)
  expect_match(attr(anova(small$plugin, update(small$plugin, . ~ . + level)), "heading"), "Wald")
  others <- list(small$naive, update(small$ml, . ~ z2 + level), update(large, data = data[-1L, ]), small$ml)
  for (other in others) expect_error(anova(small$ml, other), class = "veribias_not_nested")
  expect_error(anova(small$plugin, update(small$plugin, baseline = "spline")), class = "veribias_not_nested")
  expect_identical(anova(hazards_errors(data), update(hazards_errors(data), . ~ z1))$df, 2)
})

test_that("collinear columns and unused levels are dropped and named", {
  data <- transform(hazards_example(), twice = 2 * z1, level = factor(count, 1:4))
  plain <- vb_hazards(Surv(time, recorded) ~ z1, data, truth = truth ~ z1)
  expect_message(fit <- update(plain, . ~ . + twice), "`twice`", class = "veribias_aliased")
  expect_within(stats::na.omit(coef(fit)), coef(plain), 1e-9)
  expect_within(predict(fit, data[1L, ], 1)[4:7], predict(plain, data[1L, ], 1)[4:7], 1e-9)
  expect_message(update(plain, . ~ level), class = "veribias_level_dropped")
  borrowed <- function(formula) quietly(update(plain, method = "plugin", truth = formula))
  hazards_expect_same(borrowed(truth ~ z1 + twice + time), borrowed(truth ~ z1 + time))
  expect_error(coef(plain, "missed"), class = "veribias_bad_argument")
})

test_that("a level without events of a cause is a recorded boundary", {
  data <- transform(hazards_example(), spared = z2 > 0.8 & recorded != 1)
  expect_warning(
    fit <- vb_hazards(Surv(time, recorded) ~ spared, data, "naive"), "`1:sparedTRUE`",
    class = "veribias_boundary"
  )
  expect_identical(which(is.na(tidy(fit)$std.error)), 2L)
  expect_output(print(fit), "boundary")
})

test_that("with few clusters anova() gives F tests", {
  data <- transform(hazards_example(), site = 1:12)
  small <- quietly(vb_hazards(Surv(time, recorded) ~ z1, data, "naive", cluster = ~site))
  large <- quietly(update(small, . ~ . + z2, data = data))
  for (tests in list(anova(large), anova(small, large))) {
    expect_equal(tests$p.value, pf(tests$statistic * 11 / 12 / tests$df, tests$df, 11, lower.tail = FALSE))
  }
})
