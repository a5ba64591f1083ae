test_that("a value that the form did not offer counts as not chosen", {
  source <- app_load_example("stages")
  expect_identical(app_try("roc", source, method = "stop()")$needed, "Method")
  expect_identical(app_try("roc", source, marker = list(quote(stop())))$needed, "Marker")
  expect_identical(app_try("roc", source, class = "age")$needed, "True class")
  expect_identical(app_try("roc", source, levels = c("1", "2", "9"))$needed, "What each class means")
  expect_identical(nrow(app_rows(app_try("roc", source, cut1 = "1"))), 1L)
  expect_app_refusal(app_try("roc", source, covariates = "marker"), "two_roles")
})

test_that("names that mean something to a formula are not offered", {
  data <- stats::setNames(data.frame(1, 2, 3, 4), c(".", "...", "..1", ".x"))
  expect_identical(app_column("Any")$offer(app_source(data, "", list())), ".x")
})

test_that("a slider's stops follow the data at any scale", {
  expect_identical(app_stops(c(0, 1, 1, NA, Inf)), c(0, 1))
  expect_identical(app_stops(1e6 + 1:3 / 10), c(1000000.1, 1000000.2, 1000000.3))
  expect_gt(length(app_stops(exp(seq(-12, -5, length.out = 500L)))), 60L)
  expect_null(app_stops(NA_real_))
})
