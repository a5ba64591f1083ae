draw_normal <- function(n, centre = 0) data.frame(x = rnorm(n, centre))
estimate_mean <- function(data) {
  test <- t.test(data$x)
  data.frame(
    term = "mean", estimate = mean(data$x), std.error = test$stderr,
    conf.low = test$conf.int[1], conf.high = test$conf.int[2]
  )
}

test_that("a normal mean has its textbook bias, spread and coverage", {
  set.seed(1)
  study <- vb_study(draw_normal, estimate_mean, 600, 25, centre = 3, truth = c(mean = 3))
  expect_lt(abs(study$bias), 4 * 0.2 / sqrt(600))
  expect_within(study[c("sd", "mean_se")], 0.2, 0.02)
  expect_within(study$coverage, 0.95, 4 * sqrt(0.95 * 0.05 / 600))
  expect_equal(study$sd_mcse, 0.2 / sqrt(2 * 599), tolerance = 0.3)
})

test_that("failures and warnings are counted and the run goes on", {
  set.seed(1)
  fragile <- function(data) {
    if (data$x[1] > 1) stop("too large")
    if (data$x[1] < 0) warning("negative")
    data.frame(term = "first", estimate = data$x[1])
  }
  expect_silent(study <- vb_study(draw_normal, fragile, 100, 2))
  draws <- attr(study, "draws")
  expect_gt(study$failures, 0)
  expect_equal(study$failures, 100 - nrow(draws))
  expect_equal(attr(study, "errors")[["too large"]], study$failures)
  expect_equal(study$warnings, sum(draws$estimate < 0))
  expect_true(is.na(study$coverage))
  expect_error(vb_study(draw_normal, function(d) stop("no"), 3, 2), "no", class = "veribias_study_failed")
})

test_that("bad scenarios, estimators and truths are refused", {
  expect_error(vb_study("nope", identity), class = "veribias_unknown_scenario")
  expect_error(vb_study(draw_normal, 1), class = "veribias_bad_argument")
  expect_error(vb_study(draw_normal, identity, truth = 1), class = "veribias_bad_argument")
  expect_error(vb_study(draw_normal, identity, 2, 5), "`term`", class = "veribias_study_failed")
})
