test_that("in a saturated table, predictions are the table's proportions", {
  fit <- misclass_fit_cells(fitter = vb_logistic)
  table <- tidy(misclass_fit_cells())
  groups <- data.frame(drug = 1:0)
  for (j in 1:3) {
    found <- predict(fit, groups, c("response", "sensitivity", "specificity")[[j]], se.fit = TRUE)
    expect_within(found, table[2 * j + 2:3, 2:3], 1e-8)
  }
  expect_within(predict(fit, groups), stats::qlogis(table$estimate[4:5]), 1e-8)
  value <- c(40 / 62, 6 / 336, 71 / 89, 9 / 411)
  posterior <- predict(fit, type = "posterior", se.fit = TRUE)
  expect_within(posterior$fit, rbind(1, 0, value), 1e-8)
  expect_within(posterior$se.fit, rbind(0, 0, sqrt(value * (1 - value) / c(62, 336, 89, 411))), 1e-8)
  expect_within(predict(fit, misclass_cells()[-1], "posterior"), rep(value, each = 3), 1e-8)
})

test_that("predictions line up with the data, and keep the fit's spline basis", {
  skip_if_not_installed("splines")
  data <- misclass_records_for(1)
  data$z1[[2]] <- NA
  fit <- suppressMessages(misclass_ml(truth ~ z1 + splines::ns(z2, 2), recorded ~ truth * poly(z2, 2), data))
  for (type in c("link", "posterior", "sensitivity")) {
    all <- predict(fit, type = type)
    expect_equal(which(is.na(all)), 2L)
    expect_equal(predict(fit, data[3:9, ], type), all[3:9])
  }
  expect_equal(is.na(predict(fit, data[1:3, ])), c(FALSE, TRUE, FALSE))
  # The score equation of the intercept.
  residuals <- predict(fit, type = "posterior") - predict(fit, type = "response")
  expect_within(sum(residuals, na.rm = TRUE), 0, 1e-6)
  expect_error(predict(fit, data.frame(z1 = 1)), class = "veribias_unknown_column")
  expect_error(predict(fit, data[c("z1", "z2")], "posterior"), class = "veribias_unknown_column")
})

test_that("a prediction that rests on an infinite coefficient has no standard error", {
  cells <- misclass_cells(replace(misclass_cells()$n, 4, 0))
  fit <- suppressWarnings(misclass_fit_cells(cells, fitter = vb_logistic))
  found <- predict(fit, data.frame(drug = 1:0), "sensitivity", se.fit = TRUE)
  expect_within(found$fit[[1]], 1, 1e-8)
  expect_equal(is.na(found$se.fit), c(TRUE, FALSE))
})
