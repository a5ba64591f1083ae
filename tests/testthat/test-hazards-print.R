test_that("summaries set the corrected estimates beside the uncorrected ones", {
  data <- hazards_example()
  fits <- hazards_fits(data)
  for (fit in fits[1:3]) {
    expect_within(
      summary(fit)$ratios[c("estimate", "naive")],
      exp(c(coef(fit), coef(fits$naive))[c(2L, 5L, 8L, 11L)]), 1e-12
    )
  }
  expect_output(print(summary(fits$ml, level = 0.9)), "90% intervals.*recorded wrongly")
  expect_output(print(update(fits$naive, . ~ 1)), "not corrected.*log\\(shape\\)")
  errors <- hazards_errors(data)
  expect_within(summary(errors)$coefficients$validated, coef(update(errors, method = "validated")), 1e-12)
  expect_output(print(errors), paste(sum(data$truth != data$recorded, na.rm = TRUE), "with a wrong cause"))
  expect_equal(glance(errors)$verified, sum(!is.na(data$truth)))
})

test_that("a validation that found no error corrects nothing", {
  data <- transform(hazards_example(), truth = recorded)
  errors <- hazards_errors(data)
  expect_output(print(errors), "nothing to estimate")
  expect_null(summary(errors)$coefficients)
  expect_identical(nrow(tidy(errors)), 0L)
  expect_identical(nrow(anova(errors)), 0L)
  expect_error(plot(errors), class = "veribias_nothing_to_plot")
  fit <- vb_hazards(Surv(time, recorded) ~ z1, data, misclassification = errors)
  hazards_expect_same(fit, update(fit, method = "naive"))
})
