# Away from a long file's ends the core parses the numbers, and the rules see only one of each shape.

read_many <- c(
  "id,stage,marker,dose", paste0(1:1000, c(",None,0.25,", ", Late ,NA,", ",,-3.5,", ",N/A,1e3,"), 1:2)
)

test_that("long files are read in any dialect", {
  expected <- data.frame(
    id = 1:1000 + 0, stage = c("None", "Late", NA, NA), marker = c(0.25, NA, -3.5, 1000), dose = c(1, 2)
  )
  for (lines in list(read_many, c("Title", "", read_many), c("sep=;", chartr(",.", ";,", read_many)))) {
    expect_identical(read_quietly(local_lines(lines, end = "\r\n")), expected)
  }
  expect_identical(read_quietly(local_lines(read_many, "UTF-16LE")), expected)
  spelt <- read_written(read_many, types = c(marker = "text"))$marker
  expect_identical(spelt[501:504], c("0.25", NA, "-3.5", "1e3"))
  expect_identical(read_written(read_many, skip = 600, header = FALSE)[[1L]], 600:1000 + 0)
})

test_that("thousands, marks and ties hold through a long column", {
  expect_identical(read_one(c(sprintf("1.%03d", 0:999), "0,5")), c(1000:1999, 0.5))
  expect_identical(read_one(c(1:300, "-9,5", 1:300, "0,5"), na = "-9,5"), c(1:300, NA, 1:300, 0.5))
  expect_identical(read_one(c(1:600), na = 201), replace(1:600 + 0, 201L, NA))
  withr::local_seed(1)
  found <- matrix(read_one(rep(sprintf("%.14f", stats::runif(200L)), 5L)), 200L)
  expect_identical(found[, 1L], found[, 3L])
})

test_that("an oddity in the middle of a long file gives what it gives in a short one", {
  outcome <- function(lines, row) {
    causes <- character()
    data <- withCallingHandlers(
      tryCatch(as.list(read_quietly(local_lines(lines, "latin1"))[row + -2:2, -1L]), veribias_error = class),
      warning = function(warning) {
        causes <<- c(causes, class(warning))
        invokeRestart("muffleWarning")
      }
    )
    list(data, causes)
  }
  markers <- c("<-4", "#REF!", "#N/A", ".", "\"1,234.5\"", "007", "12345678901234567", "99999")
  oddities <- c(
    paste0("1,None,", markers, ",1"), "1,None,2,1.5", "1,None,2,TRUE", "1,None,2,007", "", ",,,",
    "NA,NA,NA,NA", "1,None", "1,None,2,5,1", "1,\"a \"\"b\"\"\",2,1", "1,\"a\r\nb\",2,1", "1,\"open,2,1",
    "1,Z\u00fcrich,2,1", "1,None,2,1\r2,None,3,1"
  )
  for (oddity in oddities) {
    expect_identical(
      outcome(append(read_many, oddity, 501L), 501L), outcome(append(read_many[1:41], oddity, 21L), 21L),
      label = oddity
    )
  }
})

test_that("a very wide line costs nothing if it is empty, and is refused if it is not", {
  wide <- strrep(",", 20000L)
  expected <- read_written(read_many)
  for (at in c(0L, 500L, 1001L)) expect_identical(read_written(append(read_many, wide, at)), expected)
  expect_identical(read_written(c(read_many, "", paste0(wide, "x"))), expected)
  expect_error(read_written(c(read_many, strrep("x,", 30000L))), "scattered", class = "veribias_limit")
})

test_that("identifiers keep their marks, spaces and letters far down a file", {
  ids <- sprintf("P%05d", 1:20000)
  odd <- 19001:19004
  path <- local_lines(c("id,x", paste0(replace(ids, odd, c(" P ", "NULL", "\u00e9", "12")), ",1")), "latin1")
  expect_identical(read_quietly(path)$id, replace(ids, odd, c("P", NA, "\u00e9", "12")))
})
