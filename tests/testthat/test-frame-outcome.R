test_that("levels are a factor's or the sorted values, and blanks are not verified", {
  expect_equal(read_outcome(c(10, NA, 2, NaN), "y"), list(codes = c(2, NA, 1, NA), levels = c("2", "10")))
  expect_equal(read_outcome(factor(c("b", "", "a"), c("b", "", "a")), "y")$codes, c(1, NA, 2))
  expect_equal(read_outcome(c("b", " ", "a"), "y", c("b", "a"))$codes, c(1, NA, 2))
})

test_that("look-alike, unlisted and empty classes are errors that show them", {
  expect_error(read_outcome(c("Late", "late "), "y"), "\"late \"", class = "veribias_look_alike_labels")
  expect_error(read_outcome(1:3, "y", 1:2), "\"3\"", class = "veribias_unknown_level")
  expect_error(read_outcome(1:2, "y", c(1, 1, 2)), class = "veribias_bad_argument")
  expect_error(check_verified(read_outcome(1:2, "y", 1:3), "y"), "\"3\"", class = "veribias_empty_class")
  expect_error(check_verified(read_outcome(c(NA, NA), "y"), "y"), class = "veribias_nobody_verified")
})
