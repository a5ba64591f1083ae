test_that("the matrix and IVW estimators follow Gravel's (2.18) to (2.21) and the delta method", {
  skip_if_not_installed("numDeriv")
  n <- misclass_cells()$n
  for (pooled in c(FALSE, TRUE)) {
    log_odds_ratio <- function(n) {
      groups <- list(matrix(n[1:6], 3), matrix(n[7:12], 3))
      counts <- vapply(groups, function(own) {
        validated <- if (pooled) groups[[1]] + groups[[2]] else own
        solve(t(proportions(validated[1:2, ], 1)), own[3, ])
      }, double(2))
      log(counts[1, 1] * counts[2, 2] / (counts[2, 1] * counts[1, 2]))
    }
    variance <- sum(numDeriv::grad(log_odds_ratio, n)^2 * n)
    recorded <- if (pooled) recorded ~ truth else recorded ~ truth * drug
    fit <- misclass_fit_cells(method = "matrix", recorded = recorded)
    expect_within(c(coef(fit)[[1]], vcov(fit)[[1]]), c(log_odds_ratio(n), variance), 1e-7)

    weights <- 1 / c(variance, sum(1 / c(46, 352, 80, 420)))
    average <- stats::weighted.mean(c(log_odds_ratio(n), log(46 * 420 / (352 * 80))), weights)
    fit <- misclass_fit_cells(method = "ivw", recorded = recorded)
    expect_within(c(coef(fit)[[1]], vcov(fit)[[1]]), c(average, 1 / sum(weights)), 1e-7)
  }
})

test_that("a plainly stratified sample is warned about, unless the method allows it", {
  cells <- misclass_cells(c(80, 44, 478, 6, 330, 3100, 142, 36, 711, 9, 402, 3650))
  for (method in c("ivw", "matrix", "validated")) {
    expect_warning(misclass_fit_cells(cells, method), "20.3%", class = "veribias_stratified_validation")
  }
  expect_warning(
    misclass_fit_cells(cells, "validated", fitter = vb_logistic), class = "veribias_stratified_validation"
  )
  expect_no_warning(misclass_fit_cells(cells))
  by_exposure <- misclass_cells(misclass_cells()$n * c(3, 3, 1, 3, 3, 1, rep(1, 6)))
  expect_no_warning(misclass_fit_cells(by_exposure, "ivw"))
})

test_that("a perfect sensitivity keeps a variance", {
  cells <- misclass_cells(replace(misclass_cells()$n, 4, 0))
  expect_warning(fit <- misclass_fit_cells(cells, "ivw"), "`drug` is \"1\"", class = "veribias_boundary")
  table <- tidy(fit)
  expect_within(table[6, 2:3], c(1, sqrt(42 * 2 / 44^3)), 1e-12)
  expect_true(all(is.finite(as.matrix(table[-1]))))
})

test_that("an impossible corrected risk stops the matrix method and is left out of IVW", {
  cells <- misclass_cells(c(4, 30, 240, 1, 330, 3400, 71, 18, 800, 9, 402, 3650))
  expect_error(misclass_fit_cells(cells, "matrix"), "not between 0 and 1", class = "veribias_not_identified")
  expect_warning(fit <- misclass_fit_cells(cells, "ivw"), class = "veribias_matrix_failed")
  expect_within(tidy(fit)[4, 2:3], c(5 / 365, sqrt(5 * 360 / 365^3)), 1e-12)

  cells$n[c(1, 4)] <- 0
  expect_error(misclass_fit_cells(cells, "ivw"), "`truth` is \"1\"", class = "veribias_not_identified")
  cells$n[c(3, 6)] <- 0
  expect_error(misclass_fit_cells(cells, "matrix"), "no subject", class = "veribias_not_identified")
  cells$n[1:6] <- c(1, 10, 100, 9, 90, 900)
  expect_error(misclass_fit_cells(cells, "matrix"), "add to 1", class = "veribias_not_identified")
})

test_that("these methods refuse what needs a likelihood", {
  fit <- misclass_fit_cells(method = "ivw")
  expect_error(anova(fit), class = "veribias_no_likelihood")
  expect_error(confint(fit, method = "profile"), class = "veribias_no_likelihood")
  expect_error(update(fit, recorded = . ~ truth + drug), class = "veribias_bad_argument")
})
