table <- data.frame(y = c(1, 1, 0, 0), x = c(1, 0, 1, 0), n = c(40, 10, 6, 24))

test_that("a fully verified table gives the textbook measures and Wilson's intervals", {
  found <- vb_accuracy(vb_roc(y ~ x, table, weights = ~n))
  expect_equal(
    coef(found),
    c(sensitivity = 0.8, specificity = 0.8, ppv = 40 / 46, npv = 24 / 34, lr_positive = 4, lr_negative = 0.25)
  )
  wilson <- mapply(
    function(x, n) prop.test(x, n, correct = FALSE)$conf.int, c(40, 24, 40, 24), c(50, 30, 46, 34)
  )
  expect_within(found[1:4, c("conf.low", "conf.high")], t(wilson), 1e-12)
  log_error <- sqrt(1 / 40 - 1 / 50 + 1 / 6 - 1 / 30)
  expect_within(found$std.error[5], 4 * log_error, 1e-12)
  expect_equal(found$conf.low[5], 4 * exp(-qnorm(0.975) * log_error), tolerance = 0.1)
})

test_that("a perfect sensitivity keeps a usable interval, with a warning", {
  table$n[2] <- 0
  expect_warning(
    found <- vb_accuracy(vb_roc(y ~ x, table, weights = ~n)), "sensitivity", class = "veribias_boundary"
  )
  expect_within(found$conf.low[1], 40 / (40 + qnorm(0.975)^2), 1e-12)
  expect_true(found$estimate[6] == 0 && found$conf.high[6] > 0)

  # Under IPW one more missed case would weigh 5, so the 40 count as 8, of which a fifth of one is a miss.
  partial <- rbind(cbind(table, p = c(1, 0.2, 1, 0.2)), c(NA, 0, 96, 0.2))
  found <- quietly(vb_accuracy(vb_roc(y ~ x, partial, "ipw", verification = vb_known(~p), weights = ~n)))
  size <- 7.8 / 8 * 0.2 / 8 / (0.2 / 8^2)
  wilson <- suppressWarnings(prop.test(7.8 / 8 * size, size, correct = FALSE))
  expect_within(found$conf.low[1], wilson$conf.int[[1L]], 1e-12)
})

test_that("MSI allows for a miss where none was seen", {
  counts <- data.frame(x = c(0, 0, 1, 1), y = c(0, NA, 0, 1), n = c(20, 80, 4, 96), risk = 0.05)
  found <- vb_accuracy(vb_roc(y ~ x, counts, "msi", vb_known(~risk), weights = ~n))[1, ]
  # 80 * 0.05 of 100 diseased subjects are imputed misses. One more verified miss would stand for five.
  effect <- 5 * (1 - 0.05) * 0.96 / 100
  centre <- 0.96 - effect / 5
  size <- centre * (1 - centre) / (found$std.error^2 + effect^2 / 5)
  expect_within(found$estimate, 0.96, 1e-12)
  expect_within(found$conf.low, prop.test(centre * size, size, correct = FALSE)$conf.int[[1L]], 1e-12)
})

test_that("a cut with nobody on one side gives NA with a warning, never NaN", {
  fit <- vb_roc(y ~ x, table, weights = ~n)
  for (inference in c("adjusted", "sandwich", "bootstrap")) {
    expect_warning(
      expect_warning(
        found <- vb_accuracy(fit, 5, inference = inference, replicates = 20), "ppv",
        class = "veribias_undefined"
      ),
      class = "veribias_boundary"
    )
    expect_false(any(is.nan(roc_numbers(found))))
  }
})

test_that("class fractions are the weighted shares between the cuts", {
  data <- roc_study(1)
  fit <- roc_fit(data)
  cuts <- rbind(c(1.5, 2.5), c(2, 2.8))
  weights <- weights_of(fit)
  expected <- apply(
    cuts, 1, function(set) colSums(weights * outer(findInterval(data$x, set), 0:2, "==")) / colSums(weights)
  )
  found <- vb_accuracy(fit, cuts)
  expect_within(found$estimate, expected, 1e-12)
  expect_equal(found$cut2, rep(c(2.5, 2.8), each = 3))
  expect_equal(vcov(found[4:6, ]), vcov(vb_accuracy(fit, cuts[2, ])))
  expect_within(vb_prevalence(fit)$estimate, colMeans(weights), 1e-12)
  two <- vb_accuracy(roc_fit(data, formula = y ~ x + z), list(x = c(1.5, 2.5), z = c(0, 1)))
  expect_equal(two$estimate[1:3], found$estimate[1:3])
})

test_that("bad cuts and oversized requests are refused", {
  fit <- roc_fit(roc_study(1))
  for (cuts in list(NULL, 1, 1:3, c(2, 1), c(1, NA), "a", matrix(1:3, 1))) {
    expect_error(vb_accuracy(fit, cuts), class = "veribias_bad_cuts")
  }
  expect_error(vb_accuracy(fit, cbind(1:2000, 2001)), class = "veribias_limit")
  expect_error(vb_accuracy(fit, specificity = 0.9), class = "veribias_class_count")
  expect_error(vb_accuracy(fit, 1:2, 0.9), class = "veribias_bad_argument")
  expect_error(vb_accuracy(fit, 1:2, level = 95), class = "veribias_bad_argument")
})

test_that("a joint region's boundary has the chi-squared distance", {
  for (classes in 2:3) {
    fit <- roc_fit(roc_study(1, classes = classes))
    cuts <- c(1.5, 2.5)[seq_len(classes - 1)]
    own <- vb_accuracy(fit, cuts, inference = "sandwich")[seq_len(classes), ]
    boundary <- vb_region(fit, cuts, inference = "sandwich", level = 0.9)
    expect_within(mahalanobis(boundary, own$estimate, vcov(own)), qchisq(0.9, classes), 1e-8)
    expect_true(all(abs(vb_region(fit, cuts, level = 0.9999) - 0.5) < 0.5))
  }
  expect_error(quietly(vb_region(fit, c(-9, 2))), class = "veribias_singular_region")
})

test_that("the specificity at a sensitivity is pROC's, and the cut is the last that reaches it", {
  skip_if_not_installed("pROC")
  data <- roc_study(1, 300, 2, digits = 1)
  curve <- pROC::roc(data$truth, data$x, direction = "<", quiet = TRUE)
  fit <- vb_roc(truth ~ x, data)
  found <- vb_accuracy(fit, sensitivity = c(0.613, 0.907))
  expect_within(
    found$estimate, pROC::coords(curve, c(0.613, 0.907), "sensitivity", "specificity")$specificity, 1e-10
  )
  reach <- function(class, side) vapply(data$x, function(cut) mean(side(data$x[data$truth == class], cut)), 0)
  expect_equal(found$cut[2], max(data$x[reach(2, `>=`) >= 0.907]))
  expect_equal(vb_accuracy(fit, specificity = 0.8)$cut, min(data$x[reach(1, `<`) >= 0.8]))
  falling <- vb_roc(truth ~ I(-x), data, direction = ">")
  expect_equal(vb_accuracy(falling, sensitivity = 0.907)$cut, -found$cut[2])
  expect_error(vb_accuracy(fit, specificity = 0.8, sensitivity = 0.8), class = "veribias_bad_argument")
})

test_that("a fixed sensitivity is a fixed specificity with the classes and the marker reversed", {
  data <- roc_study(2, 400, 2)
  one <- vb_accuracy(roc_fit(data), sensitivity = 0.8)
  other <- vb_accuracy(roc_fit(data, levels = 2:1, direction = ">"), specificity = 0.8)
  expect_within(one[estimate_columns], other[estimate_columns], 1e-6)
})
