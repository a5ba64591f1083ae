test_that("a design's expected table has the planned half-width", {
  risk <- c(0.1, 0.2)
  cells <- rbind(risk, 1 - risk, risk, 1 - risk) * c(0.95, 0.05, 0.05, 0.95, 0.85, 0.1, 0.15, 0.9)
  cells <- array(cells * rep(c(3e9, 7e9), each = 4), c(2, 2, 2))
  for (term in c("log_odds_ratio", "log_risk_ratio", "risk_difference", "risk_exposed")) {
    design <- vb_design_2x2(
      risk, c(0.95, 0.85), c(0.95, 0.9), c(3e9, 7e9), 2e-4, 0.4, level = 0.9, family_size = 1, terms = term
    )
    validated <- cells * rep(design$m[[2]] * c(0.4, 0.6) / apply(cells, 2, sum), each = 2)
    n <- round(rbind(matrix(validated, 2), c(colSums(cells - validated))))
    table <- tidy(misclass_fit_cells(misclass_cells(c(n))))
    expect_within(stats::qnorm(0.95) * table$std.error[table$term == term] / 2e-4, 1, 1e-4)
  }
})

test_that("costs move the best share, and impossible designs are marked", {
  plan <- function(...) vb_design_2x2(c(0.3, 0.2), 0.9, 0.9, 5000, ...)
  equal <- plan(0.05)
  dear <- plan(0.05, cost = c(10, 1))
  expect_equal(c(equal$share[equal$best], dear$share[dear$best]), c(0.5, 0.2))
  expect_equal(dear$cost, 10 * dear$events + dear$m - dear$events)
  tight <- plan(0.02)
  expect_equal(tight$feasible, tight$m * tight$share <= 3000 & tight$m * (1 - tight$share) <= 7000)
  expect_warning(none <- plan(0.005), "0.0171", class = "veribias_infeasible")
  expect_true(all(none$m == Inf & none$cost == Inf & !none$feasible & !none$best))
  expect_false(any(is.nan(unlist(none[-1]))))
  expect_output(print(none), "none of these")
  expect_error(plot(none), class = "veribias_nothing_to_plot")
  expect_equal(vb_design_2x2(0.2, 1, 0.9, 5000, 0.05)$false_negatives, rep(0, 10))
})

test_that("bad plans are refused", {
  good <- list(risk = 0.2, sensitivity = 0.9, specificity = 0.9, n = 1000, half_width = 0.1)
  bad <- list(
    risk = 1, risk = c(0.1, 0.2, 0.3), sensitivity = 90, specificity = 0.05, n = 0, half_width = 0,
    half_width = NULL, share = 1, cost = -1, level = 95, family_size = 0.5, terms = "odds"
  )
  for (j in seq_along(bad)) {
    expect_error(do.call(vb_design_2x2, utils::modifyList(good, bad[j])), class = "veribias_bad_argument")
  }
  expect_error(vb_design_2x2(0.2, 0.9, 0.9, 1000, 0.1, share = 1:2000 / 2001), class = "veribias_limit")
})
