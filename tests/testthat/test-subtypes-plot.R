test_that("on a narrow page the labels fit beside the plot, under their covariate's name", {
  fit <- subtypes_fit_to(subtypes_data_for(1))
  shown <- subtypes_forest(fit, "subtypes", NULL, 0.95)
  labels <- levels(forest_headed(shown$data, shown$rows)$term)
  first <- "er = neg, grade = 1"
  expect_equal(trimws(labels[c(1, 2, 8, 9)]), c("x, per unit", first, "z: 1 vs 0", first))
  withr::local_pdf(NULL, width = 3, height = 5)
  fitted <- fitted_text(labels, c(1.2, 0.2))
  expect_lte(max(strwidth(fitted$text, "inches", cex = fitted$cex)), 1.2)
  before <- par(c("cex", "mar"))
  plot(fit, "subtypes")
  expect_equal(par(c("cex", "mar")), before)
})

test_that("the forest plots set each ratio beside the complete cases'", {
  fit <- vb_subtypes(case ~ x + z, list(x = ~ er + grade, z = ~1), subtypes_data_for(1))
  drawn <- on_null_device(plot(fit))
  expect_equal(
    levels(drawn$term),
    c(
      paste("x, per unit;", c("Reference subtype", "er: pos vs neg", "grade: 2 vs 1", "grade: 3 vs 1")),
      "z: 1 vs 0; Every subtype"
    )
  )
  naive <- update(fit, method = "complete")
  expect_within(drawn$estimate, exp(c(coef(fit), coef(naive))), 1e-12)
  drawn <- on_null_device(plot(naive, "subtypes", "x"))
  expect_equal(drawn$conf.low, vb_subtype_ratios(naive, "x")$conf.low)
  expect_equal(levels(drawn$series), "Naive")
  expect_equal(nlevels(on_null_device(plot(fit, "subtypes"))$term), 12)

  skip_if_not_installed("ggplot2")
  expect_equal(nrow(ggplot2::layer_data(ggplot2::autoplot(fit, terms = "x"), 3)), 8)
})
