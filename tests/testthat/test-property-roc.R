test_that("the AUC, VUS and hypervolume equal sums over tuples, with ties and negative weights", {
  for (classes in 2:4) {
    for (seed in 1:2) {
      data <- roc_study(seed, c(40, 21, 13)[classes - 1], classes, digits = 0)
      data$y[seq_len(2 * classes)] <- data$truth[seq_len(2 * classes)]
      fit <- quietly(vb_roc(y ~ x, data, "spe", ~z, ~1))
      weights <- weights_of(fit)
      expect_true(any(weights < 0))
      expect_within(quietly(vb_vus(fit))$estimate, slow_volume(data$x, weights), 1e-12)
      expect_within(quietly(vb_vus(fit, "trapezoid"))$estimate, slow_volume(data$x, weights, FALSE), 1e-12)
      pairwise <- apply(combn(classes, 2), 2, function(pair) slow_volume(data$x, weights[, pair]))
      expect_within(quietly(vb_auc(fit))$estimate, pairwise, 1e-12)
    }
  }
})

test_that("eight classes without ties give the share of ordered tuples", {
  set.seed(1)
  data <- data.frame(y = rep(1:8, 3), x = rnorm(24, rep(1:8, 3)))
  tuples <- expand.grid(split(data$x, data$y))
  expect_within(coef(quietly(vb_roc(y ~ x, data))), mean(!apply(tuples, 1, is.unsorted)), 1e-12)
})

test_that("each method's weights follow its formula, on models fitted by glm() and multinom()", {
  skip_if_not_installed("nnet")
  data <- roc_study(1)
  verified <- !is.na(data$y)
  own <- outer(ifelse(verified, data$y, 0), 1:3, "==")
  disease <- nnet::multinom(factor(y, 3:1) ~ x + z, data, trace = FALSE, reltol = 1e-15)
  rho <- predict(disease, data, "probs")[, 3:1]
  verification <- glm(verified ~ x + z, binomial, data, epsilon = 1e-13)
  chance <- fitted(verification)
  expected <- list(
    fi = rho, msi = own + (1 - verified) * rho, ipw = own / chance, naive = own,
    spe = own / chance - (verified / chance - 1) * rho
  )
  for (method in names(expected)) expect_within(weights_of(roc_fit(data, method)), expected[[method]], 1e-6)
  expect_within(weights_of(roc_fit(data, "msi", mix = 0.3)), 0.3 * expected$msi + 0.7 * rho, 1e-6)
  fit <- roc_fit(data)
  expect_equal(coef(fit, "verification"), coef(verification))
  expect_equal(vcov(fit, "verification"), vcov(verification), tolerance = 1e-6)
  expect_within(coef(fit, "disease"), t(coef(disease)[2:1, ]), 1e-5)
  expect_within(logLik(fit), logLik(disease) + logLik(verification), 1e-8)
})

all_summaries <- function(fit) {
  cuts <- c(1.5, 2.5)[seq_along(fit$levels[-1])]
  quietly(unlist(lapply(c("adjusted", "sandwich"), function(inference) {
    lapply(list(
      vb_vus(fit, inference = inference), vb_auc(fit, c(0, 0.3), inference),
      vb_accuracy(fit, cuts, inference = inference), vb_prevalence(fit, inference),
      utils::tail(vb_cutpoints(fit, inference = inference, folds = NULL), 1),
      if (length(cuts) == 1) vb_accuracy(fit, specificity = 0.7, inference = inference)
    ), roc_numbers)
  })))
}

test_that("counts equal expanded rows", {
  for (classes in 2:3) {
    data <- roc_study(classes, 90, classes)
    data$n <- sample(0:3, 90, TRUE)
    long <- data[rep(1:90, data$n), ]
    for (method in c("naive", roc_corrections)) {
      for (cluster in list(NULL, ~id)) {
        counted <- quietly(roc_fit(data, method, weights = ~n, cluster = cluster))
        expanded <- quietly(roc_fit(long[names(long) != "n"], method, cluster = cluster))
        expect_within(all_summaries(counted), all_summaries(expanded), 1e-9)
        expect_equal(counted$checks, expanded$checks, tolerance = 1e-6)
      }
    }
    expect_equal(nobs(counted), nrow(long))
    joint <- function(...) all_summaries(roc_fit(..., nonignorable = rep(-1, classes - 1)))
    expect_within(joint(data, weights = ~n), joint(long), 1e-9)
  }
})

test_that("row order, a covariate's origin and units, and the direction's sign change nothing", {
  data <- roc_study(3)
  for (method in roc_corrections) {
    expected <- all_summaries(roc_fit(data, method))
    expect_within(all_summaries(roc_fit(data[sample(150), ], method)), expected, 1e-10)
    expect_within(all_summaries(roc_fit(transform(data, z = z + 1e6), method)), expected, 1e-7)
    expect_within(all_summaries(roc_fit(transform(data, z = z * 1e-6), method)), expected, 1e-10)
    falling <- roc_fit(transform(data, x = -x), method, direction = ">")
    rising <- roc_fit(data, method)
    expect_equal(roc_numbers(vb_vus(falling)), roc_numbers(vb_vus(rising)))
    expect_equal(
      roc_numbers(vb_accuracy(falling, c(-1.5, -2.5))), roc_numbers(vb_accuracy(rising, c(1.5, 2.5)))
    )
  }
  expect_within(
    all_summaries(roc_fit(transform(data, z = z + 1e6), models = ~ x * z)),
    all_summaries(roc_fit(data, models = ~ x * z)), 1e-7
  )
})

test_that("clusters of one equal no clusters", {
  data <- transform(roc_study(4), id = 1:150)
  for (method in roc_corrections) {
    expect_equal(
      roc_numbers(vb_vus(roc_fit(data, method, cluster = ~id))), roc_numbers(vb_vus(roc_fit(data, method)))
    )
  }
})

test_that("the sandwich agrees with the jackknife", {
  data <- roc_study(5, 200)
  for (method in c("fi", "ipw", "spe")) {
    left_out <- vapply(1:200, function(row) coef(roc_fit(data[-row, ], method), inference = "sandwich"), 0)
    jackknife <- sqrt(199 * mean((left_out - mean(left_out))^2))
    expect_equal(
      vb_vus(roc_fit(data, method), inference = "sandwich")$std.error / jackknife, 1, tolerance = 0.05
    )
  }
})

test_that("results are bit-identical for any number of threads", {
  data <- roc_study(6, 12000, digits = 3)
  run <- function(threads) {
    withr::local_options(veribias.threads = threads)
    set.seed(1)
    fits <- list(
      roc_fit(data), roc_fit(data, "knn", cluster = ~id), quietly(roc_fit(data, nonignorable = TRUE))
    )
    list(lapply(fits, vb_vus), vb_vus(fits[[1]], inference = "bootstrap", replicates = 6))
  }
  expect_identical(run(1), run(2))
})
