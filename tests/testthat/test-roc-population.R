# Sensitivity 0.8 of 100, and specificity 0.9 of 200.
counts <- data.frame(ill = c(1, 1, 0, 0), risk = c(0.6, 0.05), n = c(80, 20, 20, 180))
fit <- vb_roc(ill ~ risk, counts, weights = ~n)

test_that("predictive values at another prevalence follow Bayes's rule, with Mercaldo's errors", {
  found <- vb_accuracy(fit, 0.5, inference = "sandwich", prevalence = 0.05)
  values <- c(0.04 / (0.04 + 0.095), 0.855 / (0.855 + 0.01))
  expect_equal(found$estimate, c(0.8, 0.9, values, 8, 2 / 9))
  logit_errors <- sqrt(c(0.2 / 80 + 0.9 / 20, 0.8 / 20 + 0.1 / 180))
  expect_within(found$std.error[3:4] / (values * (1 - values) * logit_errors), 1, 0.006)
  adjusted <- vb_accuracy(fit, 0.5, prevalence = 0.05)
  expect_within(qlogis(confint(adjusted)[3:4, ]), qlogis(values) + logit_errors %o% c(-1.96, 1.96), 0.03)
  expect_equal(vb_accuracy(fit, 0.5, prevalence = 1 / 3)$estimate, vb_accuracy(fit, 0.5)$estimate)
  expect_error(vb_accuracy(fit, 0.5, prevalence = 1), class = "veribias_bad_argument")
  expect_error(vb_accuracy(fit, sensitivity = 0.5, prevalence = 0.1), class = "veribias_bad_argument")
})

test_that("net benefit at another prevalence, and its gain over treating everyone, are as worked by hand", {
  found <- vb_net_benefit(fit, 0.2, "sandwich", prevalence = 0.1)
  expect_equal(found$estimate, c(0.08 - 0.09 / 4, 0.1 - 0.9 / 4))
  expect_equal(found$naive, found$estimate)
  expect_within(found$std.error, c(sqrt(0.01 * 0.16 / 100 + 0.225^2 * 0.09 / 200), 0), 2e-5)
  expect_equal(vb_net_benefit(fit, 0.2, prevalence = 0.1, differences = TRUE)$estimate, 0.81 / 4 - 0.02)
  gain <- vb_net_benefit(fit, 0.2, "sandwich", differences = TRUE)
  each <- rep(c(0, -1, 0, 1 / 4), counts$n)
  expect_equal(gain$marker, "risk - treat_all")
  expect_within(c(gain$estimate, gain$std.error), c(mean(each), sd(each) / sqrt(300)), 4e-5)
})

test_that("two risks' net benefits differ by the mean of their subjects' gains", {
  people <- transform(roc_study(1, 300, 2), a = plogis(x - 2), b = plogis(z))
  found <- vb_net_benefit(vb_roc(truth ~ a + b, people), c(0.2, 0.5), "sandwich", differences = TRUE)
  each <- with(people, ((a >= 0.5) - (b >= 0.5)) * ifelse(truth == 2, 1, -1))
  expect_equal(found$marker, rep(c("a - b", "a - treat_all", "b - treat_all"), each = 2))
  expect_within(found[2, c("estimate", "std.error")], c(mean(each), sd(each) / sqrt(300)), 2e-4)
})

test_that("a threshold of 1 is left out by name", {
  expect_message(found <- vb_net_benefit(fit, 0:4 / 4), "threshold of 1", class = "veribias_unused")
  expect_equal(unique(found$threshold), 0:3 / 4)
  expect_error(vb_net_benefit(fit, 1), "threshold of 1", class = "veribias_bad_argument")
})
