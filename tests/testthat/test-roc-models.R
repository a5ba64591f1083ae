test_that("known probabilities give the estimate of the model that they came from", {
  data <- roc_study(1)
  data[c("a", "b", "c")] <- weights_of(roc_fit(data, "fi"))
  data$p <- vb_weights(roc_fit(data))$probability
  known <- vb_roc(y ~ x, data, "spe", vb_known(~ a + b + c), vb_known(~p))
  expect_equal(coef(known), coef(roc_fit(data)))
  expect_equal(weights_of(vb_roc(y > 1 ~ x, data, "fi", vb_known(~b)))[, 2], data$b)
  expect_error(update(known, disease = vb_known(~ a + b)), class = "veribias_bad_argument")
  expect_error(update(known, disease = vb_known(~ a + b + p)), class = "veribias_bad_probability")
})

test_that("a probit disease model equals glm()'s", {
  data <- roc_study(1, classes = 2)
  expected <- glm(y == 2 ~ x + z, binomial("probit"), data, epsilon = 1e-14)
  expect_equal(
    coef(vb_roc(y ~ x, data, "fi", vb_glm(~ x + z, "probit")), "disease"), coef(expected), tolerance = 1e-6
  )
})

test_that("tied neighbours share the weight, or the earlier row takes it", {
  data <- data.frame(y = c(1, 2, NA, 1, 2), x = c(1, 3, 2, 0, 9), g = c(1, 2, 2, 1, 2))
  borrowed <- function(...) weights_of(vb_roc(y ~ x, data, disease = vb_knn(~x, ...)))[3, ]
  expect_within(borrowed(), c(0.5, 0.5), 1e-15)
  expect_within(borrowed(ties = "first"), c(1, 0), 0)
  expect_within(borrowed(k = 3), c(2, 1) / 3, 1e-15)
  expect_within(borrowed(strata = ~g), c(0, 1), 0)
  expect_error(borrowed(k = 3, strata = ~g), "\"2\"", class = "veribias_too_few_neighbours")
})

test_that("cross-validation picks the k with the least leave-one-out loss", {
  for (seed in 1:3) {
    set.seed(seed)
    data <- data.frame(y = replace(sample(3, 40, TRUE), 1:10, NA), x = rnorm(40), z = rnorm(40))
    verified <- data[-(1:10), ]
    nearest <- apply(as.matrix(dist(verified[-1])), 1, order)[-1, ]
    losses <- vapply(1:15, function(k) {
      share <- function(class) colMeans(matrix(verified$y[nearest[1:k, ]] == class, k))
      sum(abs((verified$y == 1) - share(1)), abs((verified$y == 2) - share(2)))
    }, 0)
    fit <- quietly(vb_roc(y ~ x, data, disease = vb_knn(~ x + z, "cv", "euclidean")))
    expect_equal(fit$working$disease$k, which.min(round(losses, 9)))
  }
})

test_that("specifications check their arguments and print", {
  expect_output(print(vb_knn(~x, 3, strata = ~g)), "3-NN by mahalanobis distance on x, within g")
  expect_error(vb_knn(~x, 0), class = "veribias_bad_argument")
  expect_error(vb_knn(~x, 1.5), class = "veribias_bad_argument")
  expect_error(vb_knn(~x, 1e6), class = "veribias_limit")
  expect_error(vb_glm(~x, "cloglog"), class = "veribias_bad_argument")
})
