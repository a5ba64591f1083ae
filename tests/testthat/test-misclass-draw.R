test_that("the draw has the design's strata, and follows the seed", {
  withr::local_seed(1)
  data <- vb_simulate("gravel_2x2_2")
  design <- vb_design_2x2(c(0.1, 0.2), c(0.95, 0.85), c(0.95, 0.9), 5000, 0.05)
  rows <- withr::with_seed(2, vb_draw(design, data, ~recorded))
  expect_equal(tabulate(data$recorded[unique(rows)] + 1), c(228, 152))
  expect_identical(withr::with_seed(2, vb_draw(design, data, "recorded")), rows)
  expect_false(identical(vb_draw(design, data, ~recorded), rows))
  expect_length(vb_draw(design[1, ], data, ~ recorded == 1), 484)

  data$recorded[1:5000] <- NA
  expect_message(rows <- vb_draw(design[1, ], data, ~recorded), class = "veribias_rows_dropped")
  expect_gt(min(rows), 5000)
})

test_that("a draw that cannot be made says why", {
  data <- data.frame(code = rep(c("no", "yes"), c(900, 100)))
  design <- vb_design_2x2(c(0.1, 0.2), c(0.95, 0.85), c(0.95, 0.9), 5000, 0.05)
  expect_error(vb_draw(design, data, ~code), "152 rows .* \"yes\"", class = "veribias_infeasible")
  expect_error(vb_draw(suppressWarnings(vb_design_2x2(0.2, 0.9, 0.9, 50, 0.01)), data, ~code), "no feasible")
  expect_error(vb_draw(design, data, ~other), class = "veribias_unknown_column")
  expect_error(vb_draw(design, data.frame(code = NA), ~code), class = "veribias_no_data")
  expect_error(vb_draw(design, data), class = "veribias_bad_argument")
  expect_error(vb_draw(data, data, ~code), class = "veribias_bad_argument")
})
