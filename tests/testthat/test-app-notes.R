test_that("messages name the page's controls, and advice for R alone is folded away", {
  reword <- function(text, columns = "x") {
    app_reword(list(list(text = text)), app_controls(app_roc()), columns)[[1L]][c("plain", "abridged")]
  }
  expect_identical(
    reword("`x` falls. Check `direction`."),
    list(plain = "\"x\" falls. Check \"With more disease, the marker\".", abridged = FALSE)
  )
  expect_identical(
    reword("TCF2 by SPE is low in \"SPE\". Use `vb_knn()`. Or give `mix = 1`."),
    list(plain = "True class fraction 2 by the doubly robust method is low in \"SPE\".", abridged = TRUE)
  )
  expect_identical(reword("`weights` is odd.", "weights")$plain, "\"weights\" is odd.")
  expect_identical(reword("The `disease` model separates.")$plain, "The model for the class separates.")
})

test_that("numbers keep the digits that their interval needs", {
  expect_identical(app_format(c(0.57771, 1.2345, 123.456, NA)), c("0.578", "1.23", "123", "\u2013"))
  expect_identical(app_format(c(123.456, 0.00012), width = c(0.3, 0.0002)), c("123.46", "0.00012"))
})
