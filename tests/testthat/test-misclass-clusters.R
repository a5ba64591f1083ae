sites <- withr::with_seed(1, {
  site <- rep(1:40, each = 50)
  drug <- rbinom(2000, 1, runif(40, 0.2, 0.8)[site])
  full <- rbinom(2000, 1, plogis(rnorm(40, -1)[site] + rnorm(40, 0.5)[site] * drug))
  hide(data.frame(site, drug, full, record = flip(full, 0.8, 0.9)), 0.4)
})
fit_sites <- function(data = sites, method = "ml", recorded = record ~ truth * drug, ...) {
  vb_2x2(truth ~ drug, recorded, data, method, ...)
}

test_that("every method's clustered covariance is the sum over clusters of its slopes in their weights", {
  for (method in c("ml", "matrix", "validated", "naive")) {
    fit <- fit_sites(method = method, cluster = site)
    expect_equal(coef(fit), coef(fit_sites(method = method)))
    slopes <- vapply(1:40, function(own) {
      heavier <- transform(sites, n = 1000 + (site == own))
      1000 * (quietly(fit_sites(heavier, method, weights = ~n))$estimates - fit$estimates)
    }, fit$estimates)
    expect_within(diag(fit$joint) / colSums(scaled_totals(t(slopes), 1:40, fit)^2), 1, 2e-3)
  }
})

test_that("copying each subject within a cluster changes no interval or test", {
  once <- transform(sites, id = seq_len(2000))
  for (method in c("ml", "ivw", "validated")) {
    fits <- lapply(list(once, rbind(once, once, once)), fit_sites, method, cluster = ~id)
    expect_within(tidy(fits[[2]])[2:5], tidy(fits[[1]])[2:5], 1e-6)
    expect_within(tidy(fits[[1]])[2:5], tidy(fit_sites(once, method))[2:5], 0.01)
    expect_within(vb_prevalence(fits[[2]])[2:5], vb_prevalence(fits[[1]])[2:5], 1e-6)
  }
  fits <- lapply(list(once, rbind(once, once, once)), fit_sites, cluster = ~id)
  expect_within(anova(fits[[2]])$statistic, anova(fits[[1]])$statistic, 1e-5)
  expect_within(confint(fits[[2]], method = "profile"), confint(fits[[1]], method = "profile"), 0.005)
  checks <- lapply(fits, function(fit) update(fit, recorded = record ~ truth)$checks$statistic[1])
  expect_within(checks[[2]], checks[[1]], 0.1 * checks[[1]])
})

test_that("few clusters get Student's interval, and borrowed rates are sent to vb_logistic()", {
  fit <- fit_sites(sites[sites$site <= 12, ], cluster = site)
  expect_equal(diff(c(confint(fit, 1))), 2 * qt(0.975, 11) * sqrt(12 / 11 * vcov(fit)[[1]]))
  expect_error(
    vb_2x2(record ~ drug, data = sites, misclassification = vb_rates(0.8, 0.9), cluster = site),
    "vb_logistic",
    class = "veribias_not_supported"
  )
})
