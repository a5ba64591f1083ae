# Holds every element to an absolute tolerance; expect_equal() holds only their mean to one.
expect_within <- function(actual, expected, tolerance) {
  actual <- as.vector(unlist(actual))
  expected <- as.vector(unlist(expected))
  expect_true(length(actual) > 0L && length(expected) %in% c(1L, length(actual)))
  expect_lte(max(abs(actual - expected)), tolerance)
}

# Runs plotting code on a device that keeps nothing, and returns its value.
on_null_device <- function(code) {
  withr::with_pdf(NULL, code)
}
