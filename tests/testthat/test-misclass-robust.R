test_that("the default is vb_regress(), and keeps what guided the review out of the model", {
  data <- regress_draw("flagged_review")
  fit <- vb_logistic(truth ~ drug + age, record ~ truth * drug, data, auxiliary = ~flag)
  same <- vb_regress(truth ~ drug + age, data, truth ~ record, binomial, ~flag)
  expect_equal(tidy(fit), tidy(same))
  expect_equal(
    predict(fit, type = "response", se.fit = TRUE), predict(same, type = "response", se.fit = TRUE)
  )
  expect_equal(vb_prevalence(fit), vb_prevalence(same))
  expect_equal(tidy(vb_logistic(truth ~ drug + age, record ~ truth + flag, data)), tidy(same))
  expect_lt(max(abs(coef(fit) - attr(data, "truth")) / regress_errors(fit)), 3)
  expect_identical(levels(on_null_device(plot(fit))$series), c("Corrected", "Naive", "Validated only"))
  expect_warning(refit(fit, method = "ml"), class = "veribias_unused_argument")
  skip_if_not_installed("sandwich")
  expect_equal(sandwich::sandwich(fit), sandwich::sandwich(same))
})

test_that("what needs the likelihood comes from it, and says so", {
  data <- misclass_records_for(1)
  fit <- misclass_fit_records(data, "robust")
  ml <- misclass_fit_records(data)
  expect_identical(setdiff(names(ml), names(fit)), character())
  answers <- list(
    logLik, function(one) coef(one, "recorded"), function(one) vcov(one, "recorded"),
    function(one) tidy(one, model = "recorded"), function(one) confint(one, "drug", method = "profile"),
    function(one) predict(one, type = "posterior"),
    function(one) predict(one, type = "sensitivity", se.fit = TRUE),
    function(one) vb_design_logistic(one, half_width = 0.4),
    function(one) anova(quietly(update(one, recorded = . ~ truth)), one)
  )
  for (answer in answers) {
    expect_message(found <- answer(fit), class = "veribias_from_likelihood")
    expect_equal(found, answer(ml))
  }
  expect_equal(summary(fit)$recorded, summary(ml)$recorded)
  expect_equal(anova(fit)$statistic, c(tidy(fit)$statistic[-1]^2, anova(ml)$statistic[-(1:3)]))
  expect_equal(anova(update(fit, . ~ . - z1), fit)$statistic, tidy(fit)$statistic[[3L]]^2)
})

test_that("where there is no robust estimate the likelihood is used, with a warning", {
  data <- transform(misclass_records_for(2, 6000, 3000), truth = replace(truth, drug == 1, NA))
  warned <- capture_warnings(fit <- vb_logistic(truth ~ drug, recorded ~ truth, data))
  expect_match(warned, "no robust estimate.*`drug`", all = FALSE)
  expect_identical(fit$method, "ml")
  data <- transform(misclass_records_for(2, 6000, 3000), truth = replace(truth, recorded == 0, NA))
  warned <- capture_warnings(fit <- vb_logistic(truth ~ drug + z2, recorded ~ truth, data))
  expect_match(warned, "no robust estimate.*`recorded` is \"0\"", all = FALSE)
  expect_equal(coef(fit), coef(quietly(update(fit, method = "ml"))))
})

test_that("the likelihood warns of a missing curve, and not of right models", {
  fit <- function(...) {
    vb_logistic(truth ~ drug + age, record ~ truth * drug, regress_draw("curved_risk", ...), "ml")
  }
  expect_warning(curved <- fit(), "standard errors away", class = "veribias_misfit")
  expect_output(print(curved), "FAILED")
  expect_true(all(vb_check(fit(curve = 0))$ok))
})

test_that("a table warns when non-differential error is refuted, by the test of anova()", {
  cells <- misclass_cells(c(40, 60, 540, 6, 330, 3100, 71, 8, 800, 9, 402, 3650))
  expect_warning(fit <- misclass_fit_cells(cells, recorded = recorded ~ truth), class = "veribias_misfit")
  expect_equal(vb_check(fit)$statistic, anova(misclass_fit_cells(cells))$statistic[[2L]], tolerance = 1e-6)
})

test_that("the prevalence from a likelihood is the mean risk, with the variance of post-stratification", {
  cells <- array(misclass_cells()$n, c(3L, 4L))
  sizes <- colSums(cells)
  risks <- cells[1L, ] / colSums(cells[1:2, ])
  share <- sum(sizes * risks) / sum(sizes)
  variance <- sum(
    sizes * (risks - share)^2 + sizes^2 * risks * (1 - risks) / colSums(cells[1:2, ])
  ) / sum(sizes)^2
  for (fitter in c(vb_2x2, vb_logistic)) {
    found <- vb_prevalence(misclass_fit_cells(fitter = fitter))
    expect_within(found[c("estimate", "std.error")], c(share, sqrt(variance)), 1e-7)
  }
})
