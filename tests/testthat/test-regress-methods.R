wilms <- regress_cohort()
cox <- vb_regress(Surv(edrel, rel) ~ central + late + years, wilms, central ~ local)

test_that("the summary and the plots set the naive and validated fits beside it", {
  table <- summary(cox)$coefficients
  peer <- function(formula) unname(coef(survival::coxph(formula, wilms)))
  expect_equal(table$naive, peer(Surv(edrel, rel) ~ local + late + years), tolerance = 1e-6)
  expect_equal(table$validated, peer(Surv(edrel, rel) ~ central + late + years), tolerance = 1e-6)
  expect_identical(levels(on_null_device(plot(cox))$series), c("Corrected", "Naive", "Validated only"))
  expect_null(summary(update(cox, proxies = central ~ 1))$coefficients$naive)
})

test_that("the bootstrap agrees with the sandwich, and follows the seed", {
  draw <- function() withr::with_seed(1, tidy(cox, inference = "bootstrap", replicates = 150))
  table <- draw()
  expect_within(table$std.error / regress_errors(cox), 1, 0.2)
  expect_within((cbind(table$conf.low, table$conf.high) - confint(cox)) / regress_errors(cox), 0, 0.7)
  expect_identical(table, draw())
})

test_that("anova() gives Wald tests of terms and of nested fits", {
  expect_equal(anova(cox)$statistic, tidy(cox)$statistic^2)
  smaller <- update(cox, . ~ central)
  expect_equal(anova(smaller, cox)$statistic, drop(coef(cox)[-1] %*% solve(vcov(cox)[-1, -1], coef(cox)[-1])))
  expect_error(anova(cox, smaller), class = "veribias_not_nested")
})

test_that("the sandwich package and emmeans work with a partly known covariate", {
  for (package in c("sandwich", "emmeans")) skip_if_not_installed(package)
  fit <- vb_regress(outcome ~ intake + age, regress_draw("diet_biomarker", 1000), intake ~ reported)
  expect_equal(sandwich::sandwich(fit), vcov(fit))
  expect_equal(summary(emmeans::emtrends(fit, ~1, "intake"))$intake.trend, coef(fit)[["intake"]])
})

test_that("predictions are glm()'s and survfit()'s on complete data", {
  strata <- survival::strata
  data <- regress_complete()
  new <- data[1:4, ]
  formula <- count ~ x + g + offset(o)
  expect_equal(
    predict(vb_regress(formula, data, family = poisson, method = "naive"), new, "response", TRUE),
    predict(stats::glm(formula, poisson, data, epsilon = 1e-14), new, "response", TRUE)[1:2],
    tolerance = 1e-6, ignore_attr = TRUE
  )
  formula <- Surv(start, stop, binary) ~ x + g + strata(s)
  found <- predict(vb_regress(formula, data), new, "survival", times = c(2, 5.5))
  peer <- summary(survival::survfit(survival::coxph(formula, data), new[c("x", "g", "s")]), times = c(2, 5.5))
  expect_within(found$estimate, peer$surv, 1e-6)
  risks <- predict(survival::coxph(formula, data), new, "risk", reference = "sample")
  expect_within(predict(vb_regress(formula, data), new, "response"), risks, 1e-6)
  expect_within(found$std.error / peer$std.err, 1, 0.2)
  expect_true(is.na(predict(vb_regress(formula, data), new[1, ], "survival", times = 1e3)$estimate))
  expect_error(
    predict(vb_regress(formula, data), transform(new, s = 7), "survival", times = 1),
    class = "veribias_unknown_level"
  )
})

test_that("the standard error of survival is the infinitesimal jackknife's", {
  data <- transform(regress_complete(60), stop = stop + o, shift = o / 2)
  fit <- vb_regress(Surv(stop, binary) ~ x + offset(shift), data)
  found <- predict(fit, data.frame(x = 1, shift = 0.3), "survival", times = 4)
  peer <- function(weights) {
    fit <- survival::coxph(
      Surv(stop, binary) ~ x + offset(shift), data, weights = weights, robust = FALSE, eps = 1e-11
    )
    risk <- exp(coef(fit) * data$x + data$shift)
    at_risk <- vapply(data$stop, function(time) sum((weights * risk)[data$stop >= time]), 0)
    exp(-sum((weights * data$binary / at_risk)[data$stop <= 4]) * exp(coef(fit) + 0.3))
  }
  slopes <- vapply(1:60, function(row) (peer(1 + 1e-5 * (1:60 == row)) - peer(rep(1, 60))) / 1e-5, 0)
  expect_within(found[c("estimate", "std.error")], c(peer(rep(1, 60)), sqrt(sum(slopes^2))), 1e-5)
})

test_that("a prediction needs the true covariates, and a prevalence a binary outcome", {
  expect_identical(is.na(predict(cox)), is.na(wilms$central))
  expect_error(predict(cox, times = 1), class = "veribias_bad_argument")
  expect_error(vb_prevalence(cox), class = "veribias_not_supported")
  known <- vb_prevalence(vb_regress(rel ~ central, wilms, central ~ local, binomial))
  share <- mean(wilms$rel)
  expect_within(known[c("estimate", "std.error")], c(share, sqrt(share * (1 - share) / 4028)), 1e-8)
})
