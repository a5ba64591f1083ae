test_that("with no missed event in a group, the interval still allows for some", {
  cells <- misclass_cells(c(6, 7, 310, 0, 34, 4200, 14, 1, 360, 2, 33, 4140))
  named <- "`truth` is \"1\" and `recorded` is \"0\" and `drug` is \"1\""
  expect_no_warning(expect_message(fit <- misclass_fit_cells(cells), named, class = "veribias_boundary"))
  expect_warning(twin <- misclass_fit_cells(cells, fitter = vb_logistic), named, class = "veribias_boundary")
  expect_true(fit$boundary && twin$boundary)
  table <- tidy(fit)
  expect_within(table$estimate[c(4, 6)], c(323 / 4557 * 6 / 13, 1), 1e-9)
  expect_true(all(is.finite(c(table$conf.low, table$conf.high))))
  expect_within(table[1, 2:5], tidy(twin)[2, 2:5], 1e-6)

  rows <- misclass_slow_rows(truth ~ drug, recorded ~ truth * drug, cells)
  for (end in confint(fit, "log_odds_ratio")) {
    deviance <- misclass_slow_deviance(rows, cells$n, c(-2, 0, -3, 4, 0, 0), 2L, end)
    expect_within(deviance, stats::qchisq(0.95, 1), 1e-3)
  }
  expect_gt(table$conf.high[[4]], confint(fit, "risk_exposed", method = "wald")[[2]])
  expect_output(print(twin), "profile intervals")
  expect_output(print(summary(twin)), "profile likelihood")
})

test_that("a group with no event at all gets a one-sided interval", {
  for (n in list(c(0, 7, 60, 0, 340, 3000), c(0, 0, 0, 0, 340, 3000))) {
    cells <- misclass_cells(c(n, 71, 18, 800, 9, 402, 3650))
    expect_warning(fit <- misclass_fit_cells(cells), class = "veribias_boundary")
    table <- tidy(fit, exponentiate = TRUE)
    expect_equal(table$estimate[c(1, 2, 4, 6)], c(0, 0, 0, NA))
    expect_equal(table$conf.low[c(1, 2, 4)], c(0, 0, 0))
    expect_true(all(table$conf.high[c(1, 2, 4)] > 0.004 & table$conf.high[c(1, 2, 4)] < 0.1))
    expect_false(any(is.nan(as.matrix(table[-1]))))
    expect_warning(twin <- misclass_fit_cells(cells, fitter = vb_logistic), class = "veribias_boundary")
    expect_equal(c(confint(twin, "drug")), c(confint(fit, 1)), tolerance = 1e-4)
  }
  expect_warning(naive <- misclass_fit_cells(cells, "naive"), class = "veribias_boundary")
  expect_within(confint(naive, "risk_exposed"), c(0, 1 - exp(-stats::qchisq(0.95, 1) / 2 / 3340)), 1e-6)
})

test_that("a cell with nobody validated is named", {
  cells <- misclass_cells(replace(misclass_cells()$n, 4:5, 0))
  named <- "3,100 subjects for whom `recorded` is \"0\" and `drug` is \"1\""
  for (fitter in list(vb_2x2, vb_logistic)) {
    expect_error(misclass_fit_cells(cells, fitter = fitter), named, class = "veribias_not_identified")
  }
  expect_warning(
    misclass_fit_cells(cells, recorded = recorded ~ truth), named, class = "veribias_weakly_identified"
  )
  cells$n[1:2] <- 0
  for (method in c("ml", "ivw", "matrix", "validated")) {
    expect_error(misclass_fit_cells(cells, method), "`drug` is \"1\"", class = "veribias_not_identified")
  }
})

test_that("validating only recorded events is an error, or a warning if the models' form decides", {
  data <- transform(misclass_records_for(1), truth = ifelse(recorded == 1, true_outcome, NA))
  expect_error(
    misclass_ml(truth ~ drug, recorded ~ truth * drug, data), "`recorded` is \"0\"",
    class = "veribias_not_identified"
  )
  expect_warning(
    suppressWarnings(misclass_ml(truth ~ drug + z2, recorded ~ truth, data), "veribias_boundary"),
    class = "veribias_weakly_identified"
  )
})

test_that("one validated event gives an estimate and interval but no standard error", {
  cells <- misclass_cells(c(1, 2, 54, 0, 33, 310, 0, 1, 80, 0, 40, 365))
  for (fitter in list(vb_2x2, vb_logistic)) {
    expect_warning(
      fit <- suppressWarnings(
        misclass_fit_cells(cells, recorded = recorded ~ truth, fitter = fitter), "veribias_boundary"
      ),
      class = "veribias_single_verified"
    )
    expect_true(all(is.na(vcov(fit))) && !anyNA(coef(fit)) && !anyNA(confint(fit)))
  }
})
