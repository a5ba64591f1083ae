test_that("one binary exposure gives the two-by-two design", {
  table <- vb_design_2x2(
    c(0.3, 0.2), c(0.9, 0.8), c(0.85, 0.95), c(3000, 7000), 0.3, terms = "log_odds_ratio"
  )
  logits <- stats::qlogis(c(0.05, 0.8, 0.15, 0.9))
  design <- vb_design_logistic(
    truth ~ drug, recorded ~ 0 + factor(truth):factor(drug), data.frame(drug = 1:0, n = c(3, 7)),
    c(drug = diff(stats::qlogis(c(0.2, 0.3))), `(Intercept)` = stats::qlogis(0.2)), logits, 0.3,
    weights = ~n, n = 10000
  )
  expect_equal(design[names(table)], table[names(table)])
})

test_that("a pilot fit plans as its coefficients do", {
  data <- transform(misclass_records_for(1), truth = factor(truth, 0:1, c("no", "yes")))
  pilot <- misclass_fit_records(data)
  design <- vb_design_logistic(pilot, half_width = 0.3, n = 10000)
  by_hand <- function(data) {
    vb_design_logistic(
      truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, data, coef(pilot), coef(pilot, "recorded"),
      0.3, n = 10000
    )
  }
  expect_equal(by_hand(data), design)
  expect_equal(by_hand(transform(data, truth = as.character(truth))), design)
  expect_equal(vb_design_logistic(pilot, data = data[rep(1:2000, 5), 3:5], half_width = 0.3), design)
  expect_true(all(vb_design_logistic(pilot, half_width = 0.3, n = 10000, terms = "z2")$m < design$m))
  data$z1[[1]] <- NA
  expect_message(by_hand(data), class = "veribias_rows_dropped")
})

test_that("doubtful pilots are warned about and bad plans refused", {
  cells <- misclass_cells(replace(misclass_cells()$n, 4, 0))
  pilot <- suppressWarnings(misclass_fit_cells(cells, fitter = vb_logistic))
  expect_warning(design <- vb_design_logistic(pilot, half_width = 0.4), class = "veribias_boundary")
  expect_true(all(is.finite(design$m)))
  expect_no_warning(vb_design_logistic(pilot, recorded_coef = c(-3, 5, 0, 0), half_width = 0.4))
  clustered <- misclass_fit_records(transform(misclass_records_for(2), site = 1:50), cluster = ~site)
  expect_warning(vb_design_logistic(clustered, half_width = 1), class = "veribias_clusters_ignored")

  cohort <- data.frame(drug = 0:1)
  plan <- function(...) vb_design_logistic(truth ~ drug, recorded ~ truth, cohort, ..., n = 1000)
  expect_error(plan(1, c(-2, 4), 1), "`drug`", class = "veribias_bad_argument")
  expect_error(plan(c(a = 1, b = 1), c(-2, 4), 1), class = "veribias_bad_argument")
  expect_error(plan(c(-1, NA), c(-2, 4), 1), class = "veribias_bad_argument")
  expect_error(plan(c(-1, 1), c(900, 4), 1), class = "veribias_bad_argument")
  expect_error(plan(c(-1, 1), c(-2, 4), 1, shares = 0.5), class = "veribias_bad_argument")
  expect_error(vb_design_logistic(pilot, 0.4, half_width = 1), class = "veribias_bad_argument")
  expect_error(vb_design_logistic(misclass_fit_cells(), half_width = 1), class = "veribias_bad_argument")
})
