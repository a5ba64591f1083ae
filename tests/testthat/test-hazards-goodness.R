test_that("the statistic is the largest cumulative residual of glm's fit", {
  data <- hazards_traced()
  fit <- quietly(vb_misclassification(recorded ~ male, truth ~ male + cd4, data))
  tests <- withr::with_seed(1, vb_goodness_of_fit(fit, 50))
  traced <- data[!is.na(data$truth), ]
  peer <- stats::glm(truth == "death" ~ male + cd4, binomial, traced)
  largest <- function(x) max(abs(cumsum(rowsum(peer$y - stats::fitted(peer), x)))) / sqrt(nrow(traced))
  expect_identical(tests$term, c("dropout:(linear predictor)", "dropout:cd4"))
  expect_within(tests$statistic, c(largest(peer$linear.predictors), largest(traced$cd4)), 1e-7)
  expect_identical(withr::with_seed(1, vb_goodness_of_fit(fit, 50)), tests)
  expect_identical(on_null_device(plot(tests)), tests)
  skip_if_not_installed("ggplot2")
  expect_identical(nlevels(ggplot2::ggplot_build(ggplot2::autoplot(tests))$data[[1L]]$PANEL), 2L)
})

test_that("a wrong functional form is found, and copies within clusters add no evidence", {
  withr::local_seed(1)
  data <- transform(hazards_traced(3000), id = seq_along(time))
  fit <- quietly(vb_hazards(Surv(time, recorded) ~ 1, data, "predictive", truth ~ cd4))
  p <- function(...) vb_goodness_of_fit(quietly(update(fit, ...)), 2000)$p.value[[2L]]
  expect_within(p(data = data[rep(data$id, 4L), ], cluster = ~id), p(), 0.06)
  expect_within(p(data = transform(data, n = 2), weights = ~n), p(data = rbind(data, data)), 0.06)
  traced <- !is.na(data$truth)
  died <- stats::runif(sum(traced)) < stats::plogis((data$cd4[traced] - 2)^2 - 2)
  data$truth[traced] <- ifelse(died, "death", "dropout")
  expect_lt(p(data = data), 0.01)
})

test_that("there must be a model to test", {
  data <- hazards_example()
  expect_error(vb_goodness_of_fit(hazards_fits(data)$ml), class = "veribias_bad_argument")
  saturated <- vb_misclassification(recorded ~ 1, truth ~ I(z1 > 0), data)
  expect_error(vb_goodness_of_fit(saturated), class = "veribias_nothing_to_test")
})
