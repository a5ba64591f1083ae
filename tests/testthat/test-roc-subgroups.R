study <- transform(roc_study(1, 600, 2), sex = sample(c("f", "m"), 600, TRUE), site = sample(3, 600, TRUE))

test_that("on full data a difference is pROC's unpaired DeLong test", {
  skip_if_not_installed("pROC")
  found <- vb_subgroups(vb_roc(truth ~ x, study), ~sex)
  curves <- lapply(split(study, study$sex), function(d) {
    pROC::roc(d$truth, d$x, direction = "<", quiet = TRUE)
  })
  test <- pROC::roc.test(curves$f, curves$m, paired = FALSE)
  expect_within(found$estimate[1:2], test$estimate, 1e-12)
  expect_within(found$std.error[1:2]^2, lapply(curves, pROC::var), 1e-12)
  expect_within(
    c(found$statistic[3], found$p.value[3], anova(found)$p.value),
    c(test$statistic, test$p.value, test$p.value), 1e-10
  )
})

test_that("each group's estimate is that of its own weights, and the bootstrap agrees on the errors", {
  for (method in c("spe", "knn")) {
    fit <- quietly(vb_roc(y ~ x, study, method, covariates = ~ z + site))
    found <- vb_subgroups(fit, site, cuts = 1.5, inference = "sandwich")
    own <- study$site == 2
    weights <- weights_of(fit)[own, ]
    expected <- c(
      slow_volume(study$x[own], weights), sum(weights[study$x[own] >= 1.5, 2]) / sum(weights[, 2])
    )
    expect_within(found$estimate[found$group == "2"][1:2], expected, 1e-12)
    expect_within(found$estimate[found$group == "1 - 2"], found$estimate[1:5] - found$estimate[6:10], 1e-12)
    set.seed(1)
    drawn <- vb_subgroups(fit, "site", cuts = 1.5, inference = "bootstrap", replicates = 600)
    expect_within(mean(found$std.error / drawn$std.error), 1, 0.1)
  }
  expect_equal(anova(found)$df, rep(2, 5))
  expect_output(print(found), "all groups are equal")
})

test_that("a grouping that the models lack, or that leaves a class empty, is refused", {
  fit <- vb_roc(y ~ x, study)
  expect_error(vb_subgroups(fit, ~sex), "`covariates`", class = "veribias_not_modelled")
  expect_error(vb_subgroups(fit, ~x), class = "veribias_bad_argument")
  expect_error(vb_subgroups(vb_roc(truth ~ x, study), ~truth), class = "veribias_empty_class")
})

test_that("umbrella, tree and listed orders equal a triple loop", {
  data <- transform(roc_study(2, 21, 3, digits = 0), x = round(x - truth))
  fit <- quietly(roc_fit(data, "ipw"))
  slow <- function(...) slow_volume(data$x, weights_of(fit)[, c(...)])
  expect_within(vb_vus(fit, order = c(2, 1, 3))$estimate, slow(2, 1, 3), 1e-12)
  expect_within(vb_vus(fit, order = "tree")$estimate, slow(2, 1, 3) + slow(2, 3, 1), 1e-12)
  peaked <- transform(roc_study(2, 90, 3, digits = 8), x = x - 3 * (truth == 3))
  expect_warning(fit <- vb_roc(truth ~ x, peaked), "umbrella", class = "veribias_direction")
  triples <- expand.grid(split(peaked$x, peaked$truth))
  found <- vb_vus(fit, order = "umbrella", inference = "sandwich")
  expect_within(found$estimate, mean(triples[[2]] > pmax(triples[[1]], triples[[3]])), 1e-12)
  expect_equal(found$statistic, (found$estimate - 1 / 3) / found$std.error)
  expect_error(vb_vus(fit, order = c(1, 1, 2)), class = "veribias_bad_argument")
})

test_that("equal groups are seldom found to differ, whatever their prevalence, and unequal ones are", {
  set.seed(1)
  rejects <- function(prevalence, shift = 1.3) {
    group <- sample(length(prevalence), 1500, TRUE)
    full <- rbinom(1500, 1, prevalence[group])
    d <- data.frame(full, group = factor(group), marker = exp(rnorm(1500, rep_len(shift, 8)[group] * full)))
    fit <- quietly(
      vb_roc(truth ~ marker, hide(d, ifelse(d$marker > 2.5, 0.9, 0.15)), covariates = ~group)
    )
    anova(quietly(vb_subgroups(fit, ~group, cuts = 1.92)))$p.value[2] < 0.05
  }
  most <- qbinom(0.999, 60, 0.05)
  expect_lte(sum(replicate(60, rejects(rep(0.2, 8)))), most)
  expect_lte(sum(replicate(60, rejects(c(0.06, 0.35)))), most)
  expect_gte(sum(replicate(10, rejects(rep(0.3, 4), c(0.5, 2)))), 8)
})

test_that("in large complete groups the test of sensitivities is Pearson's", {
  cells <- data.frame(y = rep(1:0, each = 2), x = 1:0, site = rep(1:3, each = 4))
  cells$n <- c(800, 200, 100, 900, 1650, 350, 100, 900, 390, 110, 300, 2700)
  found <- anova(vb_subgroups(vb_roc(y ~ x, cells, weights = ~n), ~site, cuts = 1))
  expected <- chisq.test(matrix(cells$n[cells$y == 1], 2))$statistic
  expect_within(found$statistic[2] / expected, 1, 0.06)
})
