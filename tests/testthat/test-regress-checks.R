test_that("a group that validation never reached is warned of", {
  wilms <- transform(regress_cohort(), young = replace(central, years > 6, NA), p = 0.2 * (years <= 6))
  fit <- function(...) vb_regress(young ~ late, wilms, young ~ local, binomial, ..., ignore = TRUE)
  expect_warning(found <- fit(auxiliary = ~ years + rel), "`years` is 6", class = "veribias_no_overlap")
  expect_output(print(found), "FAILED")
  expect_warning(fit(sampling = ~ rel + I(years > 6)), "TRUE", class = "veribias_no_overlap")
  wilms$p[wilms$rel == 1 & wilms$years <= 6] <- 1
  expect_warning(fit(sampling = vb_known(~p)), "`p` is 0", class = "veribias_no_overlap")
  wilms$p[] <- 0
  expect_error(fit(sampling = vb_known(~p)), class = "veribias_not_identified")
})

test_that("a wrong account of the sampling is warned of, and a right one is not", {
  wilms <- transform(regress_cohort(), right = ifelse(rel == 1, 1, 668 / 4028), wrong = 0.29)
  fit <- function(sampling) {
    vb_regress(rel ~ central, wilms, central ~ local, binomial, NULL, sampling, "ipw", ignore = TRUE)
  }
  for (sampling in list(~local, vb_glm(~local), vb_known(~wrong), vb_auto(~local))) {
    expect_warning(fit(sampling), class = "veribias_misfit")
  }
  for (sampling in list(~rel, vb_glm(~rel), vb_known(~right), vb_auto(~ rel * years))) {
    expect_true(all(vb_check(fit(sampling))$ok))
  }
  expect_s3_class(on_null_device(plot(vb_check(fit(~rel)))), "vb_check")
})

test_that("too few validated are warned of", {
  wilms <- transform(regress_cohort(), few = replace(full, -which(seq_along(full) %% 70 == 0), NA))
  events <- sum(wilms$few, na.rm = TRUE)
  expect_warning(
    vb_regress(few ~ late, wilms, few ~ local, binomial),
    paste("Only", events, "subjects are validated with few = 1"),
    class = "veribias_few_verified"
  )
})

test_that("few informative clusters are counted, left out in turn, and widen every interval", {
  data <- regress_draw("three_hospitals", 4000)
  expect_warning(
    fit <- vb_regress(truth ~ drug, data, truth ~ record, binomial, cluster = hospital), "3 of the 40",
    class = "veribias_few_clusters"
  )
  expect_output(print(fit), "in 3\\s+of them")
  # The model is saturated, so each estimate is a post-stratified share.
  estimate <- function(counts) {
    cell <- interaction(data$drug, data$record)
    sums <- function(values, group) tapply(counts * values, group, sum, na.rm = TRUE)
    shares <- (sums(data$truth, cell) / sums(!is.na(data$truth), cell))[cell]
    diff(stats::qlogis(sums(shares, data$drug) / sums(rep(1, 4000), data$drug)))
  }
  changes <- vapply(1:40, function(left) estimate(1) - estimate(data$hospital != left), 0)
  error <- sqrt(sum((changes * ifelse(1:40 <= 3, 2 / 3, 1))^2))
  expect_within(regress_errors(fit)[[2L]] / error, 1.03, 0.05)
  half <- stats::qt(0.975, 2) * sqrt(3 / 2) * regress_errors(fit)
  expect_within(confint(fit)[, 2L] - coef(fit), half, 1e-10)
  expect_equal(anova(fit)$p.value, tidy(fit)$p.value[[2L]])
  for (method in c("robust", "ml")) {
    fit <- suppressWarnings(
      vb_logistic(truth ~ drug, record ~ truth * drug, data, method, cluster = hospital)
    )
    expect_within(
      (confint(fit)[, 2L] - coef(fit)) / regress_errors(fit), stats::qt(0.975, 2) * sqrt(3 / 2), 1e-8
    )
  }
  expect_gt(diff(confint(fit, "drug", method = "profile")[1L, ]), 8 * regress_errors(fit)[[2L]])
})
