test_that("the subtype scenarios' draws show their true values", {
  set.seed(1)
  for (name in paste0("miao_subtypes_", c("1a", "1b", "1c"))) {
    data <- vb_simulate(name, 60000, slope = 1.5)
    expect_true(mean(data$case) > 0.06 && mean(data$case) < 0.09)
    table <- tidy(vb_subtypes(case ~ x, ~ (trait1 + trait2 + trait3)^2, data, intercepts = ~ .^3))
    truth <- attr(data, "truth")
    rows <- match(names(truth), table$term)
    expect_within((table$estimate[rows] - truth) / table$std.error[rows], 0, 4)
  }
})

test_that("the realistic scenarios' draws show their true values", {
  set.seed(1)
  shows <- function(data, traits) {
    table <- tidy(vb_subtypes(case ~ x, traits, data, "ml", ~ .^3))
    expect_equal(table$term, names(attr(data, "truth")))
    expect_within((table$estimate - attr(data, "truth")) / table$std.error, 0, 4)
  }
  for (missing in c("at random", "by er", "by centre")) {
    shows(vb_simulate("correlated_traits", 40000, missing = missing), ~ er + pr + her2 + grade)
  }
  shows(vb_simulate("triple_negative", 1e5), ~ er + pr + her2 + score(grade))
})

test_that("the cohort has the paper's shape", {
  set.seed(1)
  data <- vb_simulate("miao_subtypes_cohort")
  cases <- data[data$case == 1, ]
  expect_equal(c(nrow(data), nlevels(data$true_subtype)), c(41014, 72))
  expect_within(nrow(cases), 1555, 4 * sqrt(1555))
  expect_within(mean(!complete.cases(cases)), 0.455, 0.05)
  table <- tidy(vb_subtypes(case ~ weight_gain, ~ grade + stage + histology + er + pr, data))
  expect_equal(table$term, names(attr(data, "truth")))
  expect_within((table$estimate - attr(data, "truth")) / table$std.error, 0, 4)
})
