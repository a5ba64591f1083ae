test_that("titles, empty rows and empty columns are left out and named", {
  titles <- list(
    "Biopsy study", c("Biopsy study,,,", ",,,"), c("Exported,2024-01-31", "By,A. User", ""),
    "Patient,,Test,"
  )
  for (title in titles) {
    expect_message(data <- vb_read(local_lines(c(title, read_lines))), "Left out lines? 1.* above the table")
    expect_identical(data, read_clean)
  }
  spaced <- c(read_lines[1:2], "", "  ", ",,,", read_lines[3:5], ",,,", "")
  expect_message(expect_identical(vb_read(local_lines(spaced)), read_clean), "3 empty rows")
  expect_identical(read_written(paste0(",", read_lines, ",")), read_clean)
  expect_identical(read_written(c(read_lines[[1L]], paste0(read_lines[-1L], ","))), read_clean)
})

test_that("a sparse or wordy first row is data, not the header", {
  expect_identical(read_written(c("a,b,c", "x,,", "p,q,r"))$a, c("x", "p"))
  expect_named(read_written(c(",b,c", "x,y,z", "p,q,r")), c("column_1", "b", "c"))
  expect_named(read_written(c("a,,c,,e", "1,2,3,4,5")), c("a", "column_2", "c", "column_4", "e"))
})

test_that("`skip`, `header` and `omit` override the layout", {
  expect_identical(read_written(c("one,two,three,four", read_lines), skip = 1), read_clean)
  expect_identical(read_written(append(read_lines, ",,mg/dl,", 1L), omit = 2), read_clean)
  expect_read_warning(read_written(read_lines[-1L]), "ambiguous_header", "Line 1 .*\"0.5\"")
  expect_identical(
    read_written(read_lines[-1L], header = FALSE), stats::setNames(read_clean, paste0("column_", 1:4))
  )
})

test_that("rows of the wrong length are never read in silence", {
  for (rows in c(2L, 300L)) {
    lines <- c("a,b,c", rep("1,2,3", rows))
    line <- paste("Line", rows + 2L)
    expect_error(read_written(c(lines, "1,2,5,3", lines[-1L])), line, class = "veribias_ragged_rows")
    data <- expect_read_warning(read_written(c(lines, "1,2", lines[-1L])), "ragged_rows", line)
    expect_identical(data$c, rep(c(3, NA, 3), c(rows, 1L, rows)))
    expect_read_warning(read_written(c(lines, "1,2,5,", lines[-1L])), "ragged_rows", line)
  }
  expect_read_warning(read_written(c("id,x", "1,1,5", "2,2,5")), "ambiguous_header", "row names")
})

test_that("names are kept as written, and repeats are told apart", {
  expect_named(
    read_written(c("<img src=x>,=1+1,a`b,\"CA\n125\"", "1,2,3,4")), c("<img src=x>", "=1+1", "a`b", "CA 125")
  )
  expect_named(expect_read_warning(read_written(c("x,x", "1,2")), "duplicate_names", "`x_1`"), c("x", "x_1"))
})
