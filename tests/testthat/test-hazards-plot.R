test_that("plots draw the corrected estimates against the naive ones", {
  data <- hazards_example()
  fit <- hazards_fits(data)$ml
  naive <- update(fit, method = "naive")
  expect_within(on_null_device(plot(fit))$estimate, exp(c(coef(fit), coef(naive))[c(2L, 5L, 8L, 11L)]), 1e-12)
  rows <- data.frame(z1 = 0:1)
  drawn <- on_null_device(plot(fit, "survival", rows, xlab = "Years"))
  expect_identical(levels(drawn$group), c("z1=0", "z1=1"))
  expect_equal(
    utils::tail(drawn$estimate, 1L), predict(naive, rows, max(data$time), "survival")$estimate[[2L]]
  )
  expect_identical(levels(on_null_device(plot(update(naive, . ~ 1)))$series), "Naive")
  expect_error(plot(fit, "hazard"), "`newdata`", class = "veribias_bad_argument")

  errors <- hazards_errors(data)
  expect_identical(levels(on_null_device(plot(errors))$series), c("Corrected", "Validated only"))
  curves <- vb_cuminc(Surv(time, recorded) ~ count, data, rbind(c(0.8, 0.2), c(0.1, 0.9)))
  drawn <- on_null_device(plot(curves))
  expect_setequal(drawn$estimate[drawn$series == "Corrected"], curves$curves$estimate)

  skip_if_not_installed("ggplot2")
  plots <- list(
    ggplot2::autoplot(fit), ggplot2::autoplot(fit, "hazard", rows), ggplot2::autoplot(errors),
    ggplot2::autoplot(curves)
  )
  for (plot in plots) expect_silent(on_null_device(print(plot)))
})
