worded <- function(code, columns = "x", analysis = app_roc()) {
  app_word_notes(app_attempt(code)$notes, app_controls(analysis), columns)[[1L]]$plain
}

test_that("a message gives its finding and the page's controls, and none of its advice for R", {
  expect_identical(
    worded(warn("direction", "`x` falls. Check `direction`. Or give `mix = 1`.")),
    "\"x\" falls. See \"With more disease, the marker\"."
  )
  expect_identical(worded(warn("odd", "`weights` is odd."), "weights"), "\"weights\" is odd.")
  expect_identical(worded(warn("odd", "The `disease` model fails in `x`.")), "It concerns \"x\".")
  expect_identical(worded(warn("odd", "See vb_bounds(). It helps.")), "")
  expect_identical(worded(warn("odd", "`data` is odd.", finding = "The file is odd.")), "The file is odd.")
  expect_identical(
    worded(check_count(2.5, "n"), analysis = app_roc_design()), "\"Patients tested\" must be a whole number."
  )
})

test_that("a column's name is whole in a message, whatever it holds", {
  for (name in c("Chart review", "Dr. No's `code`", "f(x) = 1")) {
    said <- worded(
      warn("odd", "`", name, "` is odd. Say `ignore = ", deparse1(sum_formula(name)), "`."), name
    )
    expect_identical(said, paste0("\"", name, "\" is odd. See \"Came after being verified\"."))
  }
})

test_that("numbers keep the digits that their interval needs", {
  expect_identical(app_format(c(0.57771, 1.2345, 123.456, NA)), c("0.578", "1.23", "123", "\u2013"))
  expect_identical(app_format(c(123.456, 0.00012), width = c(0.3, 0.0002)), c("123.46", "0.00012"))
})
