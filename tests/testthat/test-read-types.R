test_that("the usual marks are missing in numbers and text, and `na` replaces them", {
  marks <- c("", "NA", "N/A", "#N/A", ".", "NULL", " NA ", "\"NA\"")
  expect_identical(read_one(c(marks, "1.5")), c(rep(NA, 8L), 1.5))
  expect_identical(read_one(c(marks, "Late")), c(rep(NA, 8L), "Late"))
  expect_identical(read_one(marks), rep(NA, 8L))
  expect_identical(read_one(c("NA", "?", "", "ZA"), na = "?"), c("NA", NA, NA, "ZA"))
  expect_identical(read_one(c("999.0", "999", "1"), na = 999), c(NA, NA, 1))
  expect_message(vb_read(local_lines(c("a,b", "1,.", "2,NULL"))), "Took \".\" and \"NULL\" as missing")
})

test_that("decimal commas and thousands separators give the same numbers", {
  forms <- list(
    c("1,234,567.5", "-0.25"), c("1.234.567,5", "-0,25"), c("1\u00a0234\u00a0567,5", "\u22120,25"),
    c("1'234'567.5", "-.25"), c("1 234 567,5", "-2,5E-01"), c("+1.2345675e6", "-\uff10\uff0e\uff12\uff15")
  )
  for (form in forms) expect_identical(read_one(form), c(1234567.5, -0.25))
  expect_identical(read_one(c("\"1,5\"", "2"), sep = ","), c(1.5, 2))
  expect_identical(read_one(c("Inf", "-inf", "1")), c(Inf, -Inf, 1))
})

test_that("a mark that could go either way follows the other columns, or warns", {
  expect_identical(read_written(c("a;b", "1.234;0,5"))$a, 1234)
  expect_identical(read_written(c("a;b", "1.234;0.5"))$a, 1.234)
  expect_identical(read_written(c("a;b", "1,234;0.5"))$a, 1234)
  expect_identical(read_one("1.234", sep = ","), 1.234)
  doubt <- function(value, sep) {
    expect_read_warning(
      read_one(c("7", value), sep = sep), "ambiguous_value", "Row 2 of `x` .line 3.*`decimal"
    )[[2L]]
  }
  expect_identical(c(doubt("1.234", ";"), doubt("1,234", ";"), doubt("1,234", "\t")), c(1.234, 1.234, 1234))
  expect_identical(read_one("1.234", sep = ";", decimal = ","), 1234)
  expect_identical(read_one("1,234", decimal = ","), 1.234)
})

test_that("a value that is not a number keeps its column as text, and is pointed out", {
  for (stray in c("<LOD", "#DIV/0!", "#REF!", "1,5", "0x1A", "12%", "(3)", "1,23,4", "1d2")) {
    values <- c("0.25", "1.5", stray)
    found <- expect_read_warning(read_one(values), "ambiguous_value", "Row 3 of `x` .line 4 of the file")
    expect_identical(found, values)
  }
  expect_read_warning(read_one(c("BLQ", "BLQ", "2")), "ambiguous_value", "2 such rows.*Do not make it")
  expect_identical(read_one(c("0.25", "<0.5"), na = "<0.5"), c(0.25, NA))
  expect_error(
    read_one(c("1", "high"), types = c(x = "number")), "Row 2 of `x`", class = "veribias_bad_value"
  )
})

test_that("codes and letters are not retyped unless asked", {
  expect_identical(read_one(c("007", "12")), c("007", "12"))
  expect_identical(read_one(c("12345678901234567", "1")), c("12345678901234567", "1"))
  expect_identical(read_one(c("007", "12"), types = c(x = "number")), c(7, 12))
  expect_identical(read_one(c("1.10", "1.1"), types = c(x = "text")), c("1.10", "1.1"))
  expect_identical(read_one(c("F", "F")), c("F", "F"))
  expect_identical(read_one(c("T", "0"), types = c(x = "logical")), c(TRUE, FALSE))
  expect_identical(read_one(c("TRUE", "", "false")), c(TRUE, NA, FALSE))
})

test_that("dates are read only where the order of day and month is certain", {
  dates <- as.Date(c("2024-01-31", "2024-02-01"))
  forms <- list(
    format(dates), c("31JAN2024", "1 February 2024"), c("31/01/2024", "01/02/2024"),
    c("1/31/2024", "2/1/2024"), c("31.1.2024", "1.2.2024")
  )
  for (form in forms) expect_identical(read_one(form), dates)
  expect_identical(
    expect_read_warning(read_one("01/02/2024"), "ambiguous_value", "`date_format`"), "01/02/2024"
  )
  expect_identical(read_one("01/02/24", date_format = "%d/%m/%y"), dates[2L])
  expect_identical(read_one("2024-02-01", date_format = "%d/%m/%Y"), dates[2L])
  for (text in c("2024-01-31 10:30:00", "2024-02-30")) expect_identical(read_one(text), text)
  expect_error(read_one("soon", types = c(x = "date")), "`date_format`", class = "veribias_bad_value")
})

test_that("serial numbers are dates on request, also among written dates", {
  asked <- function(values, ...) read_one(values, types = c(x = "date"), ...)
  expect_identical(asked(c("45248", "45248.75", "2023-11-18", "")), as.Date(c(rep("2023-11-18", 3L), NA)))
  expect_identical(asked("20231118", date_format = "%Y%m%d"), as.Date("2023-11-18"))
  expect_error(asked(c("2023", "2024")), class = "veribias_bad_value")
})
