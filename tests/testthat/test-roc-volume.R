test_that("a tiny case with a tie matches the hand calculation", {
  # The eight triples, of which four have one tie.
  fit <- vb_roc(y ~ x, data.frame(y = c(1, 1, 2, 2, 3, 3), x = c(1, 2, 2, 4, 4, 5)))
  expect_equal(coef(fit), c(VUS = (1 + 1 + 0.5 + 1 + 0.5 + 0.5 + 0.5 + 1) / 8))
})

test_that("the adjusted interval follows its three steps", {
  data <- transform(roc_study(1, 60, 2), p = plogis(x))
  fit <- vb_roc(y ~ x, data, "ipw", verification = vb_known(~p))
  weights <- weights_of(fit)
  totals <- colSums(weights)
  score <- outer(data$x, data$x, function(a, b) (a < b) + (a == b) / 2)
  area <- drop(weights[, 1] %*% score %*% weights[, 2]) / prod(totals)
  gradient <- cbind((score - area) %*% weights[, 2], t(score - area) %*% weights[, 1]) / prod(totals)
  influence <- rowSums(gradient * weights / (1 - sweep(weights, 2, totals, "/")))
  df <- max(2, 2 * sum(influence^2)^2 / sum((influence^2 - mean(influence^2))^2))
  half <- qt(0.95, df) * sqrt(sum(influence^2)) / (area * (1 - area))
  expected <- c(area, sqrt(sum(influence^2)), plogis(qlogis(area) + c(-half, half)))
  expect_within(roc_numbers(vb_auc(fit, level = 0.9)), expected, 1e-10)
})

test_that("an SPE estimate outside its range warns and stays on the plain scale", {
  data <- data.frame(
    y = c(1, 1, 1, 2, 2, NA), x = 1:6, p = c(0.2, 1, 1, 1, 1, 0.5), rho = c(0.3, 0, 0, 1, 1, 1)
  )
  fit <- quietly(vb_roc(y ~ x, data, "spe", vb_known(~rho), vb_known(~p)))
  expect_warning(found <- vb_auc(fit), class = "veribias_out_of_range")
  expect_gt(found$estimate, 1)
  expect_equal(found$conf.low + found$conf.high, 2 * found$estimate)
})

test_that("failed bootstrap replicates are counted, and warned of past 5%", {
  data <- data.frame(y = rep(1:2, c(38, 2)), x = c(1:38, 20.5, 40))
  set.seed(1)
  expect_warning(
    expect_warning(
      found <- vb_auc(vb_roc(y ~ x, data), inference = "bootstrap"), class = "veribias_bootstrap_failures"
    ),
    class = "veribias_small_bootstrap"
  )
  expect_within(attr(found, "failures") / 1000, 0.95^40, 4 * sqrt(0.13 * 0.87 / 1000))
  expect_equal(nrow(attr(found, "draws")) + attr(found, "failures"), 1000)
  expect_error(vb_auc(vb_roc(y ~ x, data), replicates = 1e9), class = "veribias_limit")
})

test_that("a comparison is the difference of the markers' volumes, with the right tail", {
  fit <- roc_fit(roc_study(1, 300), formula = y ~ x + z + I(2 * x))
  each <- vb_vus(fit)
  found <- vb_compare(fit)
  contrast <- c(1, -1, 0)
  expect_equal(found$term, c("x - z", "x - I(2 * x)", "z - I(2 * x)"))
  expect_within(
    found[1, c("estimate", "std.error")],
    c(contrast %*% each$estimate, sqrt(contrast %*% vcov(each) %*% contrast)), 1e-12
  )
  expect_equal(found$p.value[2], 1)
  set.seed(1)
  for (inference in c("adjusted", "bootstrap")) {
    tails <- vapply(
      c("greater", "less"), function(side) vb_compare(fit, side, inference, replicates = 200)$p.value[1], 0
    )
    expect_true(tails[["greater"]] < 0.02 && tails[["less"]] > 0.98)
  }
  two <- update(fit, y > 1 ~ x + z)
  expect_equal(vb_compare(two, fpr = c(0, 0.3))$estimate, -diff(vb_auc(two, c(0, 0.3))$estimate))
  expect_error(vb_compare(update(fit, y ~ x)), class = "veribias_bad_argument")
  expect_error(vb_auc(fit, c(0.5, 0.2)), class = "veribias_bad_argument")
})

test_that("an AUC allows for a class's members in a stratum where none was seen", {
  counts <- data.frame(
    x = c(0, 0, 1, 1, 2), y = c(0, NA, 0, 1, 1), n = c(160, 640, 100, 20, 80), p = c(0.2, 0.2, 1, 1, 1)
  )
  area <- function(data) vb_auc(vb_roc(y ~ x, data, "ipw", verification = vb_known(~p), weights = ~n))
  found <- area(counts)
  # A case with the lowest marker would be one of 100 that stands for five, and beats 400 of 900 controls.
  effect <- 5 * (400 / 900 - found$estimate) / 100
  centre <- found$estimate + effect / 5
  half <- qnorm(0.975) * sqrt(found$std.error^2 + effect^2 / 5) / (centre * (1 - centre))
  expect_within(found$conf.low, plogis(qlogis(centre) - half), 1e-12)
})

test_that("a cluster's leverage is its share of the information, not the sum of its rows'", {
  set.seed(1)
  d <- data.frame(site = rep(1:5, c(40, 50, 60, 70, 180)), matrix(rnorm(2400), 400))
  d$y <- replace(rbinom(400, 1, plogis(d$X1 - 0.5)), runif(400) < 0.4, NA)
  model <- ~ X1 + X2 + X3 + X4 + X5 + X6
  fit <- quietly(vb_roc(y ~ X1, d, "fi", model, cluster = ~site))
  x <- model.matrix(model, d)
  p <- predict(glm(update(model, y ~ .), binomial, d), d, "response")
  seen <- !is.na(d$y)
  information <- function(rows) crossprod(x, rows * seen * p * (1 - p) * x)
  influence <- function(site, leverage) {
    own <- d$site == site
    share <- solve(information(TRUE), information(own))
    parts <- c((1 - mean(p)) * sum(p[own]), -mean(p) * sum(1 - p[own]))
    score <- colSums(((d$y - p) * x)[own & seen, ])
    moved <- sum(colSums(p * (1 - p) * x) * solve(information(TRUE), score))
    shares <- c(sum(p[own]) / sum(p), sum(1 - p[own]) / sum(1 - p))
    (sum(parts / (1 - shares)) + moved / (1 - min(leverage(share), 0.99))) / 400
  }
  error <- function(leverage) sqrt(sum(vapply(1:5, influence, 0, leverage)^2))
  trace <- function(share) sum(diag(share))
  expected <- error(function(share) max(trace(share %*% share) / trace(share), 0.2))
  expect_equal(vb_prevalence(fit)$std.error[[2L]], expected, tolerance = 1e-6)
  # As a fit of an older format is stored.
  fit$legacy <- "summed_leverage"
  expect_equal(quietly(vb_prevalence(fit))$std.error[[2L]], error(trace), tolerance = 1e-6)
})
