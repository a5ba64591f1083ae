test_that("a coefficient's label says what it compares", {
  data <- transform(
    habits_data(), arm = c("b", "a", "c")[site %% 3 + 1], old = time > 2, grade = ordered(n), step = factor(n)
  )
  contrasts(data$step) <- "contr.sum"
  labels <- function(formula) coefficient_labels(quietly(vb_regress(formula, data)))$label
  expect_identical(
    labels(x ~ arm + old + drug + log(time) + factor(n)),
    c(
      "Intercept", "arm: b vs a", "arm: c vs a", "old: TRUE vs FALSE", "drug: 1 vs 0", "log(time), per unit",
      "n: 2 vs 1", "n: 3 vs 1"
    )
  )
  expect_identical(labels(x ~ 0 + arm), paste("arm:", c("a", "b", "c")))
  expect_identical(labels(x ~ old * time)[[4L]], "old: TRUE vs FALSE \u00d7 time, per unit")
  expect_identical(labels(x ~ old + old:time)[3:4], paste("old:", c(FALSE, TRUE), "\u00d7 time, per unit"))
  expect_identical(labels(x ~ grade)[-1L], c("grade, linear trend", "grade, quadratic trend"))
  expect_identical(labels(x ~ step)[-1L], c("step, contrast 1", "step, contrast 2"))
  expect_identical(labels(x ~ poly(time, 2))[-1L], c("poly(time, 2)1", "poly(time, 2)2"))
})

test_that("print() shows ratios in every family, under the labels that the plot has", {
  data <- habits_data()
  for (name in c("logistic", "likelihood", "regress", "regress_cox", "hazards", "cox", "subtypes")) {
    fit <- quietly(habit_fit(habit_families[[name]], data))
    row <- grep(
      "^ +(x, per unit|Reference subtype) +[0-9]", capture.output(print(fit, digits = 7L)), value = TRUE
    )
    expect_equal(
      cell_numbers(row[[1L]])[[1L]], exp(coef(fit)[grepl("x$", names(coef(fit)))][[1L]]), tolerance = 1e-6
    )
    expect_match(levels(on_null_device(plot(fit))$term), "x, per unit")
  }
})

test_that("a long label does not push the numbers off the page", {
  data <- habits_data()
  names(data)[[1L]] <- paste(rep("a long name", 8L), collapse = " ")
  fit <- vb_regress(stats::reformulate(paste0("`", names(data)[[1L]], "`"), "case"), data, family = binomial)
  lines <- capture.output(print(fit))
  expect_lte(max(nchar(lines)), 80L)
  expect_match(lines, "estimate +conf.low +conf.high +p.value", all = FALSE)
})

test_that("a layer added to a forest may name a row by its coefficient", {
  skip_if_not_installed("ggplot2")
  cohort <- regress_cohort()
  fits <- list(
    vb_regress(central ~ late + years, cohort, central ~ local, binomial, ignore = TRUE),
    vb_logistic(central ~ late + years, local ~ central, cohort, ignore = TRUE)
  )
  own <- ggplot2::geom_point(ggplot2::aes(1, .data$name), data.frame(name = c("late", "years")))
  for (fit in fits) {
    plot <- ggplot2::autoplot(fit) + own
    expect_equal(as.double(ggplot2::layer_data(plot, length(plot$layers))$y), c(2, 1))
  }
})
