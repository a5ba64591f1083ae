paired <- data.frame(
  ill = rep(1:0, each = 4), first = c(0, 0, 1, 1), second = c(0, 1), n = c(32, 22, 78, 319, 155, 22, 53, 31)
)

test_that("two binary tests give DTComPair's results for its table Paired1", {
  found <- vb_compare(vb_roc(ill ~ second + first, paired, weights = ~n), inference = "sandwich", cuts = 1)
  expect_equal(found$term[c(1, 2, 7, 8)], c("sensitivity", "specificity", "ppv_ratio", "npv_ratio"))
  expect_within(found$estimate[c(1, 2, 7, 8)], c(-0.1242, 0.1188, 1.0486, 0.8536), 5e-5)
  errors <- c(found$std.error[1:2], found$std.error[7:8] / found$estimate[7:8])
  expect_within(errors, c(0.0214, 0.0324, 0.0199, 0.0378), 1e-4)
  expect_within(found$conf.high[8], 0.8536 * exp(1.96 * 0.0378), 2e-4)
  expect_within(found$statistic[7], log(1.0486) / 0.0199, 0.01)
})

test_that("each marker takes its own cut, and the bootstrap agrees on the errors", {
  fit <- vb_roc(stage != "None" ~ marker + rival, screening, covariates = ~age)
  cuts <- list(marker = 1.5, rival = 1)
  each <- matrix(vb_accuracy(fit, cuts)$estimate, 6)[1:4, ]
  found <- vb_compare(fit, inference = "sandwich", cuts = cuts)
  expect_equal(found$estimate, c(each[, 1] - each[, 2], each[, 1] / each[, 2]))
  set.seed(1)
  drawn <- vb_compare(fit, inference = "bootstrap", replicates = 300, cuts = cuts)
  expect_within(mean(drawn$std.error / found$std.error), 1, 0.1)
  adjusted <- vb_compare(fit, cuts = cuts)
  null <- rep(0:1, each = 4)
  expect_equal(adjusted$p.value < 0.05, adjusted$conf.low > null | adjusted$conf.high < null)
  expect_warning(beyond <- vb_compare(fit, cuts = list(marker = 99, rival = 1)), class = "veribias_undefined")
  expect_equal(is.na(beyond$estimate), rep(c(FALSE, FALSE, TRUE, FALSE), 2))
  expect_error(vb_compare(fit, cuts = 1:2), class = "veribias_bad_cuts")
  expect_error(vb_compare(fit, fpr = c(0, 0.2), cuts = 1), class = "veribias_bad_argument")
})

test_that("tests that agree on every case still get an interval for their sensitivities", {
  alike <- transform(paired, n = c(10, 0, 0, 90, 155, 22, 53, 31))
  fit <- vb_roc(ill ~ second + first, alike, weights = ~n)
  expect_within(confint(vb_compare(fit, cuts = 1))[1, ], c(-1.96, 1.96) * sqrt(2) / 100, 1e-4)
  expect_warning(vb_compare(fit, inference = "sandwich", cuts = 1), class = "veribias_boundary")
})
