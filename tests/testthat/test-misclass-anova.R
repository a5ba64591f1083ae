test_that("each test is the deviance between two fits", {
  data <- misclass_records_for(1)
  fit <- misclass_ml(truth ~ drug * z1 + z2, recorded ~ truth * drug + z2, data)
  smaller <- quietly(list(
    update(fit, . ~ z1 + z2), update(fit, . ~ drug + z2), update(fit, . ~ drug * z1),
    update(fit, . ~ drug + z1 + z2), update(fit, recorded = . ~ truth),
    update(fit, recorded = . ~ truth + z2), update(fit, recorded = . ~ truth * drug)
  ))
  tests <- anova(fit)
  expect_equal(tests$term[4:7], c("drug:z1", paste0("differential error", c("", ": drug", ": z2"))))
  expect_equal(tests$df, c(2, 2, 1, 1, 3, 2, 1))
  expect_within(tests$statistic, 2 * (logLik(fit) - vapply(smaller, logLik, 0)), 1e-6)
  expect_within(anova(smaller[[5]], smaller[[6]], fit)[2, -1], tests[6, -1], 1e-6)
  expect_equal(nrow(anova(update(fit, . ~ 1, recorded = . ~ truth))), 0L)
})

test_that("the naive fit's tests are drop1()'s", {
  data <- misclass_records_for(2)
  peer <- stats::drop1(stats::glm(recorded ~ drug + z1 + z2, stats::binomial, data), test = "LRT")
  expect_within(anova(misclass_fit_records(data, "naive"))$statistic, peer$LRT[-1], 1e-6)
})

test_that("with clusters the tests are Wald's", {
  data <- transform(misclass_records_for(3), site = seq_len(2000) %/% 20)
  fit <- misclass_fit_records(data, cluster = ~site)
  tests <- anova(fit)
  expect_within(tests$statistic[1:3], (coef(fit)^2 / diag(vcov(fit)))[-1], 1e-9)
  expect_within(anova(quietly(update(fit, recorded = . ~ truth)), fit)[-1], tests[4, -1], 1e-9)
})

test_that("fits that cannot be compared are refused", {
  data <- misclass_records_for(4)
  fit <- misclass_ml(truth ~ drug, recorded ~ truth, data)
  larger <- misclass_fit_records(data)
  expect_error(anova(larger, fit), class = "veribias_not_nested")
  expect_error(anova(fit, update(fit, . ~ z1 + z2)), class = "veribias_not_nested")
  expect_error(anova(fit, update(larger, data = data[-1, ])), class = "veribias_not_nested")
  expect_error(anova(fit, update(larger, method = "naive")), class = "veribias_not_nested")
  worse <- update(larger, . ~ drug + I(z2 - z1) + I(z2^2) + I(z2^3))
  expect_warning(anova(larger, worse), class = "veribias_not_nested")
})
