test_that("the curve's points are the accuracy at each cut, and enclose the trapezoidal area", {
  fit <- roc_fit(roc_study(1, classes = 2))
  curve <- vb_curve(fit)
  at <- vb_accuracy(fit, curve$cut[20])
  expect_within(curve[20, c("sensitivity", "specificity")], at$estimate[1:2], 1e-12)
  area <- sum(diff(curve$specificity) * (head(curve$sensitivity, -1) + curve$sensitivity[-1]) / 2)
  expect_within(area, coef(fit, rule = "trapezoid"), 1e-12)
  expect_lte(nrow(vb_curve(fit, points = 10)), 10)
})

test_that("the monotone curve is the isotonic regression of the raw one", {
  fit <- roc_fit(roc_study(1, classes = 2, digits = 9))
  raw <- 1 - vb_curve(fit)$sensitivity
  expect_true(is.unsorted(raw))
  expected <- c(0, pmin(pmax(isoreg(raw[2:150])$yf, 0), 1), 1)
  expect_within(1 - vb_curve(fit, monotone = TRUE)$sensitivity, expected, 1e-12)
})

test_that("a band is wider than the pointwise intervals, by any kind of inference", {
  fit <- roc_fit(roc_study(1, 400, 2))
  set.seed(1)
  for (inference in c("adjusted", "sandwich", "bootstrap")) {
    band <- suppressWarnings(
      vb_curve(fit, TRUE, TRUE, inference, replicates = 200)[19:33, ], "veribias_small_bootstrap"
    )
    point <- vb_accuracy(fit, specificity = band$specificity, inference = "sandwich")
    expect_gt(mean(band$conf.high - band$conf.low), 1.2 * mean(point$conf.high - point$conf.low))
    expect_true(all(band$conf.low < band$sensitivity & band$sensitivity < band$conf.high))
  }
})

test_that("the surface's points are the class fractions at each pair of cuts", {
  fit <- roc_fit(roc_study(1))
  surface <- vb_curve(fit)
  expect_equal(nrow(surface), choose(length(unique(roc_study(1)$x)) + 2, 2))
  expect_within(surface[700, 4:6], quietly(vb_accuracy(fit, surface[700, 2:3]))$estimate, 1e-12)
  expect_error(vb_curve(fit, points = 1e5), class = "veribias_limit")
  expect_error(vb_curve(fit, band = TRUE), class = "veribias_class_count")
})

test_that("a band reaches 1 where the modelled sensitivity is as good as 1", {
  data <- withr::with_seed(1, vb_simulate("alonzo_auc_1"))
  band <- quietly(vb_curve(vb_roc(class ~ marker, data, "fi", vb_glm(~marker, "probit")), band = TRUE))
  near <- band$sensitivity > 1 - 1e-7 & band$sensitivity < 1
  expect_true(any(near) && all(band$conf.high[near] == 1))
})
