test_that("the calculator gives the R call's designs", {
  design <- function(...) {
    vb_design_2x2(c(0.15, 0.1), c(0.8, 0.7), c(0.95, 0.98), c(1400, 2600), family_size = 1, ...)
  }
  outcome <- app_try("design", list())
  expect_identical(app_rows(outcome)$m, design(log(1.4), terms = "log_odds_ratio")$m)
  expect_identical(app_rerun(outcome)$design$m, app_rows(outcome)$m)
  outcome <- app_try("design", list(), term = "risk_difference", points = 3, cost = 2)
  expect_identical(app_rows(outcome)$cost, design(0.03, cost = c(2, 1), terms = "risk_difference")$cost)
})

test_that("the plan of whom to verify is the R call's", {
  outcome <- app_try("roc_design", list(), goal = "half_width")
  design <- vb_design_roc(half_width = 0.03, n = 5000, prevalence = 0.15, auc = 0.8)
  expect_identical(stats::na.omit(app_rows(outcome)$probability)[TRUE], design$strata$probability)
  expect_identical(app_rerun(outcome)$design$size, design$size)
  outcome <- app_try("roc_design", list(), goal = "half_width", half_width = 0.001)
  expect_match(app_shown(outcome, "roc_design"), "See \"Patients tested\" and \"Margin of error\"")
})

test_that("impossible guesses and goals are explained", {
  expect_app_refusal(app_try("design", list(), risk1 = 150), "bad_argument")
  expect_app_refusal(app_try("design", list(), factor = 0.5), "bad_argument")
  expect_identical(app_try("design", list(), n1 = NA)$needed, "Records, exposed")
  outcome <- app_try("design", list(), factor = 1.01)
  expect_match(
    as.character(app_headline(outcome, app_design(), identity)), "not possible.*Even checking every record"
  )
})
