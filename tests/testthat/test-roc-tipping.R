test_that("each row is the fit at that lambda, and the interval reaches the value at the tipping point", {
  fit <- roc_fit(roc_study(1, 300, 2), "msi")
  value <- vb_auc(fit)$conf.low - 0.02
  found <- vb_tipping(fit, -3:3, value)
  expect_equal(roc_numbers(found[2, ]), roc_numbers(vb_auc(update(fit, nonignorable = -2))))
  expect_within(found$estimate[4], coef(fit), 1e-7)
  point <- attr(found, "tipping")
  expect_within(vb_auc(update(fit, nonignorable = point$lambda1))$conf.low, value, 1e-5)
  expect_true(all(found$conf.low[abs(found$lambda1) < point$distance] > value))
  expect_output(print(found), "first reaches")
  expect_output(print(vb_tipping(fit, -1:1, 0.1)), "does not reach")
  expect_output(print(vb_tipping(fit, -1:1, coef(fit))), "even if")
  expect_identical(on_null_device(plot(found)), found)
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(found), 2)$y, found$estimate)
})

test_that("for three classes the tipping point is the nearest on the boundary", {
  fit <- roc_fit(roc_study(2, 300), "msi")
  value <- vb_vus(fit)$conf.low - 0.03
  found <- vb_tipping(fit, -3:3, value)
  point <- attr(found, "tipping")
  expect_within(point$conf.low, value, 1e-4)
  angles <- seq(0, 2 * pi, length.out = 25)
  inside <- vb_tipping(fit, 0.98 * point$distance * cbind(cos(angles), sin(angles)), value)
  expect_true(all(inside$conf.low > value))
  expect_error(plot(inside), class = "veribias_nothing_to_plot")
  expect_identical(on_null_device(plot(found)), found)
  skip_if_not_installed("ggplot2")
  expect_equal(
    nrow(ggplot2::layer_data(ggplot2::autoplot(found), 2)),
    sum(found$conf.low <= value & value <= found$conf.high)
  )
})

test_that("fits and grids that do not suit are refused", {
  data <- roc_study(1)
  expect_error(vb_tipping(roc_fit(data, "knn")), class = "veribias_bad_argument")
  expect_error(vb_tipping(roc_fit(data), list(1:2)), class = "veribias_bad_argument")
  expect_error(vb_tipping(roc_fit(data), c(0, NA)), class = "veribias_bad_argument")
  expect_error(vb_tipping(roc_fit(data), seq(-3, 3, 0.01)), class = "veribias_limit")
})

test_that("at a cut, a binary test's accuracy over lambda solves the equations of its two cells", {
  cells <- data.frame(y = c(1, 0, NA), test = rep(1:0, each = 3), n = c(80, 40, 30, 10, 90, 400))
  fit <- vb_roc(y ~ test, cells, "msi", ~test, ~test, weights = ~n)
  found <- vb_tipping(fit, c(-1, 0, 1), c(sensitivity = 0.4), cuts = 1)
  # Among the unverified, the odds of disease are those among the verified times exp(lambda).
  by_hand <- vapply(-1:1, function(lambda) {
    ill <- c(80, 10) + c(30, 400) * plogis(log(c(2, 1 / 9)) + lambda)
    c(ill[1] / sum(ill), (500 - ill[2]) / (650 - sum(ill)))
  }, double(2))
  expect_within(found$estimate, by_hand, 1e-6)
  expect_equal(found$term, rep(c("sensitivity", "specificity"), 3))
  expect_within(attr(found, "tipping")$conf.low, 0.4, 1e-4)
  expect_output(print(found), "interval of sensitivity first reaches")
  expect_equal(attr(vb_tipping(fit, -1:1, c(specificity = 0.9), cuts = 1), "tipping")$term, "specificity")
  withr::local_pdf(NULL)
  expect_identical(plot(found), found)
  expect_error(vb_tipping(fit, cuts = 0:1), class = "veribias_bad_cuts")
  expect_error(vb_tipping(fit, value = c(ppv = 0.5), cuts = 1), class = "veribias_bad_argument")
})
