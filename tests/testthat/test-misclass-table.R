test_that("maximum likelihood has Gravel's closed form (2.10)", {
  # Each recorded group is split as its validated subjects are.
  events <- cbind(c(602 * 40 / 62, 3436 * 6 / 336), c(889 * 71 / 89, 4061 * 9 / 411))
  all <- cbind(c(602, 3436), c(889, 4061))
  risk <- colSums(events) / colSums(all)
  expected <- c(
    log(risk[[1]] * (1 - risk[[2]]) / (risk[[2]] * (1 - risk[[1]]))), log(risk[[1]] / risk[[2]]),
    risk[[1]] - risk[[2]], risk, events[1, ] / colSums(events), (all - events)[2, ] / colSums(all - events)
  )
  table <- tidy(misclass_fit_cells())
  expect_within(table$estimate, expected, 1e-9)
  value <- events / all
  share <- all[1, ] / colSums(all)
  variance <- (value[1, ] - value[2, ])^2 * share * (1 - share) / colSums(all) +
    colSums(rbind(share, 1 - share)^2 * value * (1 - value) / cbind(c(62, 336), c(89, 411)))
  combined <- c(sum(variance / (risk * (1 - risk))^2), sum(variance / risk^2), sum(variance))
  expect_within(table$std.error[1:5], sqrt(c(combined, variance)), 1e-8)
  expect_true(all(table$conf.low < table$estimate & table$estimate < table$conf.high))
})

test_that("each form of error matches the plain-R likelihood and misclass_ml()", {
  cells <- misclass_cells()
  forms <- list(recorded ~ truth, recorded ~ truth + drug, recorded ~ truth * drug)
  for (j in 1:3) {
    fit <- misclass_fit_cells(recorded = forms[[j]])
    slow <- misclass_slow_fit(truth ~ drug, forms[[j]], cells, c(-2, 0, -2, 4, 0, 0)[1:(3 + j)], cells$n)
    expect_within(c(coef(fit)[[1]], vcov(fit)[[1]]), c(slow$coefficients[[2]], slow$covariance[2, 2]), 1e-6)
    expect_within(logLik(fit), slow$log_likelihood, 1e-7)
    twin <- misclass_fit_cells(recorded = forms[[j]], fitter = vb_logistic)
    expect_within(tidy(fit)[1, 2:5], tidy(twin)[2, 2:5], 1e-8)
    expect_within(confint(fit, 1, method = "profile"), confint(twin, 2, method = "profile"), 1e-6)
    expect_equal(logLik(fit), logLik(twin))
    expect_equal(anova(fit), anova(twin), tolerance = 1e-7)
  }
})

test_that("the naive and validated odds ratios are Woolf's", {
  woolf <- function(n) c(log(n[[1]] * n[[4]] / (n[[2]] * n[[3]])), sqrt(sum(1 / n)))
  expect_within(tidy(misclass_fit_cells(method = "naive"))[1, 2:3], woolf(c(602, 3436, 889, 4061)), 1e-9)
  validated <- tidy(misclass_fit_cells(method = "validated"))
  expect_within(validated[1, 2:3], woolf(c(46, 352, 80, 420)), 1e-9)
  wilson <- stats::prop.test(40, 46, correct = FALSE)
  expect_within(validated[6, c(2, 4, 5)], c(wilson$estimate, wilson$conf.int), 1e-9)
})

test_that("rows equal counts, and everyone validated is the full-data answer", {
  cells <- misclass_cells()
  rows <- cells[rep(1:12, cells$n), ]
  for (method in c("ml", "ivw", "matrix", "validated", "naive")) {
    counted <- misclass_fit_cells(method = method)
    expect_equal(tidy(vb_2x2(truth ~ drug, recorded ~ truth * drug, rows, method)), tidy(counted))
    expect_equal(nobs(counted), nrow(rows))
  }
  expected <- tidy(misclass_fit_cells(method = "validated"))[1:5, ]
  for (method in c("ml", "ivw", "matrix")) {
    expect_within(tidy(misclass_fit_cells(stats::na.omit(cells), method))[1:5, 2:5], expected[2:5], 1e-8)
  }
})

test_that("huge counts change only the standard errors", {
  for (method in c("ml", "ivw")) {
    large <- misclass_cells(misclass_cells()$n * 1e14)
    large <- tidy(suppressWarnings(misclass_fit_cells(large, method), "veribias_stratified_validation"))
    small <- tidy(misclass_fit_cells(method = method))
    expect_within(c(large$estimate, 1e7 * large$std.error), c(small$estimate, small$std.error), 1e-8)
  }
  cells <- transform(misclass_cells(), n = ifelse(is.na(truth), n * 5e5, n))
  expect_no_warning(fit <- misclass_fit_cells(cells))
  expect_within(tidy(fit)$estimate[[4]], (540 * 40 / 62 + 3100 * 6 / 336) / 3640, 1e-6)
  cells$n[[3]] <- 1e11
  expect_error(misclass_fit_cells(cells), class = "veribias_limit")
})

test_that("formulas that are not a two-by-two table are refused", {
  cells <- transform(misclass_cells(), age = 1:12)
  refused <- function(formula, recorded, class = "veribias_bad_argument") {
    expect_error(vb_2x2(formula, recorded, cells, weights = ~n), "vb_logistic", class = class)
  }
  refused(truth ~ drug + age, recorded ~ truth)
  refused(truth ~ drug, recorded ~ truth * age)
  refused(truth ~ drug, recorded ~ truth:drug)
  refused(truth ~ drug, recorded ~ 0 + truth)
  refused(truth ~ age, recorded ~ truth, "veribias_bad_column")
  expect_error(misclass_fit_cells(method = "best"), class = "veribias_bad_argument")
})
