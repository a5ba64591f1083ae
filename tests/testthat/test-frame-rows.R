frame_of <- function(data, complete, partial = list(), ...) {
  study_frame(open_study(data, ...), complete, partial)
}
study <- data.frame(
  y = c(1, NA, 0, 1, 0, 1), x = c(1, 2, NA, 4, 5, 7), z = c(3, 1, 2, 9, 4, 4), n = c(1, 2, 3, 0, 5, 1),
  id = c("b", "a", "b", "c", "a", "b")
)

test_that("incomplete rows are dropped and counted, unverified ones kept, zero counts ignored", {
  expect_message(
    frame <- frame_of(study, list(~ x + z, ~ y * z), list(~y), weights = ~n, cluster = ~id),
    "1 row with a missing value in `x` \\(1\\)", class = "veribias_rows_dropped"
  )
  expect_equal(frame$rows, c(1, 2, 5, 6))
  expect_equal(frame$sample[1:3], list(rows = 4, counts = c(1, 2, 5, 1), clusters = c(2, 1, 1, 2)))
  expect_equal(c(frame$size, frame$dropped), c(9, 1))
})

test_that("a term decides whether its row is complete", {
  expect_equal(quietly(frame_of(study, list(~ poly(x, 2))))$dropped, 1)
  expect_equal(frame_of(study, list(~ is.na(x)))$dropped, 0)
  expect_equal(frame_of(study, list(~ z + x - x))$dropped, 0)
})

test_that("bad counts, clusters, columns and data are classed errors", {
  for (bad in list(-1, NA, 0.5, Inf, "2")) {
    study$n[2] <- bad
    expect_error(frame_of(study, list(~z), weights = ~n), "`n`", class = "veribias_bad_counts")
  }
  expect_error(frame_of(study, list(~z), cluster = ~y), "1 row", class = "veribias_bad_cluster")
  expect_error(frame_of(study, list(~z), cluster = ~ I(z > 0)), class = "veribias_bad_cluster")
  expect_error(frame_of(study, list(~z), cluster = ~ id + z), class = "veribias_bad_argument")
  expect_error(frame_of(study, list(~z), weights = 1:6), class = "veribias_bad_argument")
  expect_error(frame_of(study, list(~ log(nope))), "`nope`", class = "veribias_unknown_column")
  expect_error(frame_of(study, list(~time)), "`time`", class = "veribias_unknown_column")
  expect_error(frame_of(study[0, ], list(~z)), class = "veribias_no_data")
  expect_error(frame_of(as.matrix(study), list(~z)), class = "veribias_bad_argument")
  expect_error(frame_of(cbind(study, z = 1), list(~z)), class = "veribias_bad_column")
  expect_error(frame_of(study, list(~ offset(z))), "offset", class = "veribias_bad_argument")
})

test_that("SPSS's declared missing values are missing", {
  skip_if_not_installed("haven")
  column <- haven::labelled_spss(c(1, 9, 88, 2), c(low = 1), na_values = 9, na_range = c(80, 90))
  expect_identical(plain_column(column, "x"), c(1, NA, NA, 2))
})
