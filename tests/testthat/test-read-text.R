read_separated <- function(sep) {
  sub(paste0("Mary\\Q", sep, "\\E ?"), "Mary, ", gsub(",", sep, read_lines), perl = TRUE)
}

test_that("each separator is found, with or without padding", {
  for (sep in c(";", "\t", "|", ", ", " ; ")) expect_identical(read_written(read_separated(sep)), read_clean)
  expect_identical(read_written(read_separated("~"), sep = "~"), read_clean)
  expect_identical(read_written(c("sep=~", read_separated("~"))), read_clean)
  expect_identical(read_written(c("\"sep=;\"", read_separated(";"))), read_clean)
  expect_identical(read_written(sub("Late", "\u00a0Late ", read_lines)), read_clean)
})

test_that("whitespace separates aligned text, under a title and with row names", {
  aligned <- c(
    "id  stage   marker site", " 1  None      0.5 Z\u00fcrich", " 2\t.   1234.25 \"St. Mary, east\"",
    " 3  Late     -2.5 Malm\u00f6 ", " 4  Early      NA Oslo"
  )
  expect_identical(read_written(aligned), read_clean)
  for (title in c("The biopsy study of last year", "A study of biopsies")) {
    expect_identical(read_written(c(title, "", aligned)), read_clean)
  }
  expect_error(read_written(sub("NA", "", aligned)), "Line 5 has 3 cells", class = "veribias_ragged_rows")
  path <- local_lines("")
  utils::write.table(read_clean[1:3], path)
  expect_identical(read_quietly(path), cbind(column_1 = c(1, 2, 3, 4), read_clean[1:3]))
})

test_that("a single column is not split at its decimal commas or spaces", {
  expect_identical(read_written(c("marker", "1,5", "NA", "2,25")), data.frame(marker = c(1.5, NA, 2.25)))
  expect_identical(read_written(c("stage", "very late", "none"))$stage, c("very late", "none"))
})

test_that("quoted cells keep their separators, line ends and quotation marks", {
  data <- read_written(c("a,b", "\"x, y,\nz\",1", "\"say \"\"no\"\"\",\"2\"", "5\" tall,3"))
  expect_identical(data, data.frame(a = c("x, y,\nz", "say \"no\"", "5\" tall"), b = c(1, 2, 3)))
})

test_that("an unpaired quotation mark never swallows rows", {
  for (rows in c(5L, 500L)) {
    lines <- c("a,b", rep("x,1", rows), "\"open,2", rep("y,3", rows))
    found <- tryCatch(nrow(read_written(lines)), veribias_bad_quotes = conditionMessage)
    expect_true(identical(found, 2L * rows + 1L) || grepl(paste("line", rows + 2L), found))
  }
})

test_that("rows between two stray quotation marks are pointed out", {
  expect_read_warning(read_written(c("a,b,c", "1,\",2", "3,\",4", "5,z,6")), "swallowed_rows", "line 2")
})

test_that("random tables survive writing with any separator and decimal mark", {
  withr::local_seed(1)
  words <- c(
    "a b", "x,y", "p;q", "say \"hi\"", "tab\there", "two\nlines", "plain", "it's", "a|b", "#3", "c:\\d"
  )
  path <- local_lines("")
  for (trial in 1:40) {
    rows <- sample(c(2:6, 150L), 1L)
    data <- data.frame(
      n = seq_len(rows) + 0, `a word` = sample(words, rows, TRUE), x = round(stats::rnorm(rows), 2L) + 0.0025,
      y = replace(sample(9L, rows, TRUE) + 0, 1L, NA), check.names = FALSE
    )[sample(4L)]
    sep <- sample(read_separators, 1L)
    decimal <- if (sep == ",") "." else sample(c(".", ","), 1L)
    utils::write.table(data, path, sep = sep, dec = decimal, row.names = FALSE, qmethod = "double")
    expect_equal(read_quietly(path), data, tolerance = 1e-14)
  }
})
