test_that("a design prints and plots its best row", {
  design <- vb_design_2x2(c(0.1, 0.2), c(0.95, 0.85), c(0.95, 0.9), 5000, 0.05)
  # Gravel's Section 3.4 has these two numbers.
  expect_output(print(design), "152 recorded events and 228 recorded non-events")
  expect_output(print(design[1, ]), "484 records at random")
  expect_output(print(design[c("share", "m")]), "0.195")
  expect_identical(on_null_device(plot(design, "cost")), design)
  expect_error(plot(design[1:2]), class = "veribias_bad_argument")
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(design), 4L)[c("x", "y")], data.frame(x = 0.4, y = 380))
})
