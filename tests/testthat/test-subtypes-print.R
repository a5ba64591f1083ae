test_that("print() says what was estimated, from how many and under which assumption", {
  shows <- function(fit, pattern) expect_output(print(fit), pattern, width = 200)
  data <- transform(subtypes_data_for(1), id = 1:40)
  fit <- subtypes_fit_to(data, cluster = ~id)
  shows(fit, paste0("600 in 40 clusters.*", sum(data$case), " \\(case = 1\\).*er = neg, grade = 1"))
  shows(fit, "weighted for missingness.*cluster-robust.*MAR. given `x` and `z`.*z: 1 vs 0.*grade: 3 vs 1")
  shows(update(fit, missingness = ~1), "completely at random")
  shows(update(fit, method = "ml", traits = list(z = ~1, ~er)), "z ~1; others ~er.*model is right")
})

test_that("summary() has the complete-case answer, the tests and the patterns", {
  data <- subtypes_data_for(2)
  fit <- subtypes_fit_to(data)
  found <- summary(fit, 0.9)
  complete <- subtypes_fit_to(data[data$case == 0 | complete.cases(data), ], "ml")
  expect_within(found$coefficients$naive, coef(complete), 1e-9)
  expect_equal(found$tests, anova(fit))
  cases <- data[data$case == 1, ]
  order <- match(c("(none)", "er", "grade", "er, grade"), found$patterns$missing)
  expect_equal(found$patterns$cases[order], as.vector(table(is.na(cases$er), is.na(cases$grade))))
  expect_output(print(found), "90% intervals.*heterogeneity by grade.*Patterns of missing traits")
  expect_null(summary(update(fit, method = "complete"))$coefficients$naive)
})
