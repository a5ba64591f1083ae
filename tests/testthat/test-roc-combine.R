markers <- function(n, shifts, classes = 2) {
  truth <- rep_len(seq_len(classes), n)
  data <- data.frame(truth, outer(truth, shifts) + rnorm(n * length(shifts)))
  transform(data, y = ifelse(runif(n) < plogis(0.5 + data$X1 - mean(data$X1)), truth, NA))
}

test_that("normal markers combine as linear discriminants do", {
  set.seed(1)
  for (classes in 2:3) {
    data <- transform(markers(4000, c(0.4, -0.8, 0), classes), X2 = 100 * X2 + 1e4)
    best <- vb_combine(quietly(vb_roc(y ~ X1 + X2 + X3, data)))
    direction <- coef(best) * c(1, 100, 1)
    expect_within(direction / sqrt(sum(direction^2)), c(0.4, -0.8, 0) / sqrt(0.8), 0.15)
    expect_within(sd(predict(best)), 1, 1e-3)
    optimum <- if (classes == 2) pnorm(sqrt(0.4)) else normal_vus(sqrt(0.8), 1)
    expect_within(tidy(best)$estimate[1], optimum, 3 * tidy(best)$std.error[1])
    expect_identical(best$best, "X1")
  }
  expect_equal(predict(best, data[1:2, ]), drop(as.matrix(data[1:2, 2:4]) %*% coef(best)), ignore_attr = TRUE)
  expect_output(print(best), "cross-validation")
  expect_no_error(on_null_device(plot(best)))
})

test_that("the search beats least squares where that is not best", {
  set.seed(1)
  data <- transform(markers(1000, c(1, 1)), X2 = ifelse(runif(1000) < 0.02, 40 * rnorm(1000), X2))
  area <- function(score) coef(vb_roc(data$truth ~ score))[[1L]]
  on_grid <- max(vapply(seq(0, pi / 2, length.out = 60), function(a) {
    area(cos(a) * data$X1 + sin(a) * data$X2)
  }, 0))
  expect_gt(area(predict(vb_combine(vb_roc(truth ~ X1 + X2, data)))), on_grid - 0.003)
  expect_lt(area(fitted(lm(truth ~ X1 + X2, data))), on_grid - 0.03)
})

test_that("useless markers get no credit, whichever method the fit used", {
  set.seed(1)
  areas <- replicate(25, {
    fit <- quietly(vb_roc(y ~ ., markers(300, double(6))[-1], "msi"))
    tidy(suppressMessages(vb_combine(fit, folds = 5)))$estimate[1:2]
  })
  expect_within(rowMeans(areas), 0.5, 0.035)
  expect_error(vb_combine(vb_roc(y ~ X1, markers(100, 1:2))), class = "veribias_bad_argument")
})

test_that("the variance of the gain grows by the square of its optimism for each free coefficient", {
  set.seed(1)
  data <- data.frame(y = 0:1, a = rnorm(200, 0:1), b = rnorm(200), c = rnorm(200))
  found <- vb_combine(vb_roc(y ~ a + b + c, data), inference = "sandwich")
  area <- function(x) mean(outer(x[data$y == 1], x[data$y == 0], ">"))
  given <- vb_compare(found$validated, inference = "sandwich")
  optimism <- area(predict(found)) - area(data$a) - given$estimate
  expect_equal(tidy(found)$std.error[3]^2, given$std.error^2 + optimism^2 / 2)
})
