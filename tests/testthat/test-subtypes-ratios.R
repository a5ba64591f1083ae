test_that("a subtype's odds ratio is the reference subtype's under those reference levels", {
  data <- subtypes_data_for(1)
  for (method in subtypes_all_methods) {
    ratios <- vb_subtype_ratios(subtypes_fit_to(data, method), level = 0.9)
    moved <- subtypes_fit_to(transform(data, er = relevel(er, "pos"), grade = relevel(grade, "3")), method)
    expected <- tidy(moved, 0.9, exponentiate = TRUE)[c(1, 5), -1]
    expect_within(ratios[ratios$er == "pos" & ratios$grade == "3", names(expected)], expected, 1e-8)
  }
  expect_equal(ratios$cases, rep(as.vector(table(data$er, data$grade)), 2))
})

test_that("the table has a joint covariance, and its arguments are checked", {
  fit <- subtypes_fit_to(subtypes_data_for(2))
  covariance <- vcov(vb_subtype_ratios(fit, "z", exponentiate = FALSE)[1:2, ])
  expect_equal(drop(c(-1, 1) %*% covariance %*% c(-1, 1)), vcov(fit)["z:erpos", "z:erpos"])
  expect_error(vb_subtype_ratios(fit, "w"), class = "veribias_bad_argument")
  expect_error(vb_subtype_ratios(fit, level = 95), class = "veribias_bad_argument")
  expect_error(vb_subtype_ratios(list()), class = "veribias_bad_argument")
  fit$levels$er <- as.character(1:1000)
  expect_error(vb_subtype_ratios(fit), class = "veribias_limit")
})

test_that("with few clusters the intervals are Student's", {
  fit <- quietly(subtypes_fit_to(transform(subtypes_data_for(1), site = 1:12), cluster = ~site))
  ratios <- vb_subtype_ratios(fit, exponentiate = FALSE)
  expect_equal(ratios$conf.high - ratios$estimate, qt(0.975, 11) * sqrt(12 / 11) * ratios$std.error)
})
