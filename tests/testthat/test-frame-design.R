study <- data.frame(
  x = c(1, 2, 3, 5, 8, 13), `a b` = 6:1, g = c("u", "v", "w", "u", "v", "w"), flag = c(TRUE, FALSE),
  check.names = FALSE
)

test_that("designs equal model.matrix(), and are rebuilt alike for new rows", {
  formulas <- list(~1, ~ x + `a b`, ~ 0 + x, ~ x * g, ~ poly(x, 2) + flag, ~ splines::ns(x, 2), ~ ordered(g))
  for (formula in formulas) {
    design <- build_design(formula, study, "model")
    expected <- model.matrix(formula, study)
    expect_equal(names(design$columns), colnames(expected))
    expect_equal(design$assign, attr(expected, "assign"))
    expect_within(columns_matrix(design$columns, 6), expected, 1e-12)
    expect_within(columns_matrix(design_columns(design, study[2:3, ]), 2), expected[2:3, ], 1e-12)
  }
})

test_that("unused levels are named, and a constant factor becomes a constant column", {
  study$g <- factor("u", c("u", "gone"))
  expect_message(design <- build_design(~g, study, "model"), "gone", class = "veribias_level_dropped")
  expect_equal(design$columns$g, rep(1, 6))
})

test_that("infinite values, new levels, retyped columns and too many columns are refused", {
  expect_error(build_design(~ log(x - 1), study, "model"), "1 row", class = "veribias_not_finite")
  design <- build_design(~ g + x, study, "model")
  expect_error(design_columns(design, data.frame(g = "new", x = 1)), class = "veribias_unknown_level")
  expect_error(design_columns(design, data.frame(g = "u", x = "1")), class = "veribias_bad_column")
  expect_error(build_design(~id, data.frame(id = factor(1:600)), "model"), class = "veribias_limit")
})
