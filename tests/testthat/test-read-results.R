test_that("results past a limit rank beyond it, tie with each other and are reported", {
  path <- local_lines(c("id;x", paste0(1:7, ";", c("<8", "8", "> 150", "150", "< 8", "9,5", "\u2264 8"))))
  expect_message(data <- vb_read(path), "4 results past a limit.*\"<8\" as 7.999")
  expect_identical(rank(data$x), c(1.5, 4, 7, 6, 1.5, 5, 3))
  expect_equal(read_one(c("\u2264 0,5", "2")), c(0.49995, 2))
  close <- expect_read_warning(read_one(c("7.9999", "<8", "8")), "ambiguous_limit", "order is not known")
  expect_identical(order(close), 1:3)
  expect_read_warning(read_one(c("1", "<0.5", "high")), "ambiguous_value", "Row 3 .*\"high\"")
})

test_that("bands, stages and labelled codes stay text", {
  for (values in list(c("<65", ">=65"), c("<50", "50-60", ">60"), c("1a", "2b"), c("1 Benign", "2 Late"))) {
    expect_identical(read_one(values), values)
  }
})

test_that("a unit in each cell is kept as an attribute, and mixed units stay text", {
  found <- read_one(c("1.5 U/mL", "<1 U/ml", "", "3U/mL"))
  expect_equal(found, structure(c(1.5, 0.999, NA, 3), units = "U/mL"))
  expect_identical(read_one(c("12%", "1,5 %")), structure(c(12, 1.5), units = "%"))
  expect_identical(read_one(c("1 year", "2 years")), structure(c(1, 2), units = "year"))
  mixed <- c("1 mg/dL", "2 mg/dL", "3 mmol/L")
  expect_identical(expect_read_warning(read_one(mixed), "mixed_units", "Row 3 .* in mg/dL"), mixed)
  expect_error(read_one(mixed, types = c(x = "number")), "Row 3", class = "veribias_mixed_units")
  expect_identical(read_one(mixed, types = c(x = "text")), mixed)
})

test_that("a code far outside the other values is pointed out", {
  ages <- seq(30, 90, 5)
  for (codes in list(c(999, 999), c(-99, -99), 9999, c(998, 999), c(-1, -1))) {
    expect_read_warning(read_one(c(codes, ages)), "missing_code", paste0("`na = .*", codes[[1L]]))
  }
  for (values in list(c(99, 99, ages), c(999, 10 * ages), rep(-1:1, 5L))) {
    expect_identical(expect_silent(read_one(values)), values + 0)
  }
})
