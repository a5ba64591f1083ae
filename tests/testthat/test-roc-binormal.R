ratings <- data.frame(
  y = rep(c(0, 1, NA), each = 5), x = ordered(1:5), n = c(20, 14, 12, 8, 2, 2, 4, 9, 22, 35, 80, 42, 20, 8, 0)
)

# Alonzo's (3.10), maximised by optim().
slow_binormal <- function(counts) {
  likelihood <- function(p) {
    edges <- c(-Inf, cumsum(c(p[4], exp(p[-(1:4)]))), Inf)
    healthy <- (1 - plogis(p[3])) * diff(pnorm(edges))
    diseased <- plogis(p[3]) * diff(pnorm(p[2] * edges - p[1]))
    sum(counts * log(pmax(c(healthy, diseased, healthy + diseased), 1e-300)))
  }
  control <- list(fnscale = -1, reltol = 1e-15, maxit = 1000)
  p <- optim(c(1, 1, 0, 0, -1, -1, -1), likelihood, method = "BFGS", control = control)$par
  c(p[1:2], pnorm(p[1] / sqrt(1 + p[2]^2)))
}

test_that("the curve is Gray's maximum-likelihood one, whatever the method", {
  for (method in c("fi", "ipw", "spe")) {
    expect_within(
      vb_binormal(vb_roc(y ~ x, ratings, method, weights = ~n))$estimate, slow_binormal(ratings$n), 1e-4
    )
  }
  naive <- vb_binormal(vb_roc(y ~ x, ratings, "naive", weights = ~n))
  expect_within(naive$estimate, slow_binormal(ratings$n * !is.na(ratings$y)), 1e-4)
})

test_that("with covariates the curve is fitted to the class weights", {
  data <- transform(roc_study(1, 400, 2), x = findInterval(x, c(0.5, 1.2, 1.8, 2.5)))
  fit <- roc_fit(data, "msi")
  found <- vb_binormal(fit)
  expect_within(found$estimate, slow_binormal(c(rowsum(weights_of(fit), data$x), double(5))), 1e-4)
  set.seed(1)
  expect_equal(
    vb_binormal(fit, "bootstrap", replicates = 300)$std.error[3] / found$std.error[3], 1, tolerance = 0.17
  )
})

test_that("tests that cannot give a curve are refused", {
  expect_error(vb_binormal(vb_roc(y ~ I(x > 2), ratings, weights = ~n)), class = "veribias_not_identified")
  expect_error(vb_binormal(vb_roc(y ~ z, roc_study(1, classes = 2))), class = "veribias_limit")
  apart <- data.frame(y = c(0, 0, 1, 1), x = 1:4, n = 10)
  expect_error(vb_binormal(vb_roc(y ~ x, apart, weights = ~n)), class = "veribias_not_identified")
})
