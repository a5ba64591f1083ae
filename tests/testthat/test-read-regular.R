read_many <- c(
  "id,stage,marker,dose", paste0(1:7000, c(",None,0.25,", ", Late ,NA,", ",,-3.5,", ",N/A,1e3,"), 1:2)
)

read_defaults <- list(header = TRUE, na = eval(formals(vb_read)$na), max_columns = Inf, max_bytes = Inf)

# What a read returns and signals, as one value.
read_outcome_of <- function(code) {
  warnings <- character()
  keep <- function(warning) {
    warnings <<- c(warnings, conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
  value <- withCallingHandlers(tryCatch(code, veribias_error = conditionMessage), warning = keep)
  list(value, warnings)
}

test_that("large regular files take the quick way", {
  expected <- data.frame(
    id = 1:7000 + 0, stage = c("None", "Late", NA, NA), marker = c(0.25, NA, -3.5, 1000), dose = c(1, 2)
  )
  for (lines in list(read_many, c("Title", "", read_many), c("sep=;", chartr(",.", ";,", read_many)))) {
    path <- local_lines(lines, end = "\r\n")
    expect_type(read_regular_text(path, read_defaults)$columns$marker, "double")
    expect_identical(read_quietly(path), expected)
  }
  expect_identical(read_quietly(local_lines(read_many, "UTF-16LE")), expected)
  expect_error(vb_read(path, max_columns = 3), class = "veribias_limit")
})

test_that("identifiers, dates and Windows letters do not slow a large file down", {
  ids <- replace(sprintf("P%05d", 1:9000), c(2000L, 3000L, 4000L, 5000L), c(" P ", "NULL", "\u00e9", "12"))
  path <- local_lines(c("n\u00b0,day", paste0(ids, ",2024-01-31")), "windows-1252")
  expect_length(read_regular_text(path, read_defaults)$columns[[1L]]$values, 5L)
  expect_message(data <- vb_read(path), "Windows-1252")
  expected <- list(replace(ids, c(2000L, 3000L), c("P", NA)), rep(as.Date("2024-01-31"), 9000L))
  expect_identical(as.list(data), stats::setNames(expected, c("n\u00b0", "day")))
})

test_that("gaps in every column are not empty rows, and an empty row among them is left out", {
  lines <- c("a,b", rep(c("1.25,", ",Early"), 12000L))
  expect_length(read_regular_text(local_lines(lines), read_defaults)$lines, 24000L)
  expect_message(vb_read(local_lines(append(lines, ",", 20000L))), "24,000 rows.*1 empty row")
})

test_that("an oddity late in a large file gives what reading cell by cell gives", {
  oddities <- c(
    paste0(
      "1,None,", c("<0.5", "#REF!", "#DIV/0!", "#N/A", ".", "\"1,234.5\"", "007", "12345678901234567"), ",1"
    ),
    "1,None,2,12345678901234567890123", "1,None,2,1.5", "1,None,2,TRUE", "1,None,2,#NAME?", "1,None,2,007",
    "", ",,,", "NA,NA,NA,NA", "1,None", "1,None,2,5,1", "1,\"a \"\"b\"\"\",2,1", "1,\"a\r\nb\",2,1",
    "1,\"open,2,1", "1,Z\u00fcrich,2,1", "1,None,2,1\r2,None,3,1", "Total,,3,4"
  )
  for (oddity in oddities) {
    path <- local_lines(
      append(read_many, oddity, if (startsWith(oddity, "Total")) 7001L else 5555L), "latin1"
    )
    slow <- read_outcome_of({
      text <- read_decode(readBin(path, "raw", 1e6), NULL)$text
      plain_frame(read_finish(read_any_text(text, read_defaults), read_defaults)$columns)
    })
    expect_identical(read_outcome_of(read_quietly(path)), slow, label = oddity)
  }
})
