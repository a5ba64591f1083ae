# `fill(book)` writes the sheets "Cover" and "Data".
local_workbook <- function(fill, extension = ".xlsx", env = parent.frame()) {
  skip_if_not_installed("openxlsx")
  skip_if_not_installed("readxl")
  book <- openxlsx::createWorkbook()
  for (sheet in c("Cover", "Data")) openxlsx::addWorksheet(book, sheet)
  fill(book)
  path <- withr::local_tempfile(fileext = extension, .local_envir = env)
  openxlsx::saveWorkbook(book, path)
  path
}

test_that("a sheet with a title and a margin gives the clean data frame", {
  path <- local_workbook(extension = ".xls", function(book) {
    openxlsx::writeData(book, "Cover", "Read me")
    openxlsx::writeData(book, "Data", "Biopsy study")
    openxlsx::writeData(book, "Data", read_clean, startCol = 2L, startRow = 3L, keepNA = TRUE)
  })
  expect_message(expect_identical(vb_read(path), read_clean), "sheet \"Data\".*\"Cover\".*line 1")
  for (sheet in list(2, "Data")) expect_identical(read_quietly(path, sheet = sheet), read_clean)
  expect_error(vb_read(path, sheet = "Cover"), class = "veribias_empty_file")
  expect_error(vb_read(path, sheet = 3), class = "veribias_bad_argument")
})

test_that("each cell keeps its own type, however far down it is", {
  data <- data.frame(x = rep(1.234, 1500L), y = 1.234, day = as.Date("2024-02-01"), ill = TRUE)
  path <- local_workbook(function(book) {
    openxlsx::writeData(book, "Data", data)
    openxlsx::writeData(book, "Data", t(c("high", "2,5")), startRow = 1400L, colNames = FALSE)
  })
  found <- expect_read_warning(read_quietly(path), "ambiguous_value", "Row 1,399 of `x` .line 1,400")
  expect_identical(found, transform(data, x = replace(x, 1399L, "high"), y = replace(y, 1399L, 2.5)))
})

test_that("the older format is read too", {
  skip_if_not_installed("readxl")
  found <- read_quietly(readxl::readxl_example("datasets.xls"), sheet = "chickwts")
  expect_equal(found, transform(datasets::chickwts, feed = as.character(feed)))
})

test_that("error cells other than #N/A are named", {
  xml <- "<c r=\"A2\" t=\"e\"><v>#N/A</v></c><c t=\"e\" r=\"AB7\"><f>1/0</f><v>#DIV/0!</v></c>"
  outline <- call_core("read_outline", list(xml = charToRaw(xml)))
  expect_warning(
    read_warn_error_cells(read_addresses(outline, outline$errors)), "in cell AB7,",
    class = "veribias_ambiguous_value"
  )
})

test_that("the largest visible table is read, and the other sheets are named", {
  path <- local_workbook(function(book) {
    openxlsx::writeData(book, "Cover", data.frame(variable = c("id", "stage"), meaning = c("a", "b")))
    openxlsx::writeData(book, "Data", read_clean)
    openxlsx::addWorksheet(book, "Old", visible = FALSE)
    openxlsx::writeData(book, "Old", rbind(read_clean, read_clean))
  })
  expect_message(expect_identical(vb_read(path), read_clean), "\"Cover\" and \"Old\" .hidden")
  expect_identical(read_sheets(path), data.frame(
    name = c("Cover", "Data", "Old"), hidden = c(FALSE, FALSE, TRUE), rows = c(3L, 5L, 9L),
    columns = c(2L, 4L, 4L), cells = c(6L, 18L, 32L)
  ))
  bytes <- readBin(readxl::readxl_example("datasets.xls"), "raw", 1e6)
  bytes[[grepRaw("quakes", bytes, fixed = TRUE) - 4L]] <- as.raw(1L)
  sheets <- read_sheets(local_lines(bytes))
  expect_identical(sheets$name[sheets$hidden], "quakes")
})

test_that("a far cell is left out, and a workbook past a limit is refused before it is read", {
  far <- function(cells) {
    local_workbook(env = parent.frame(), function(book) {
      openxlsx::writeData(book, "Data", read_clean)
      openxlsx::writeData(book, "Data", cells, startRow = 1e6, startCol = 16384L)
    })
  }
  expect_message(expect_identical(vb_read(far("x")), read_clean), "Left out XFD1000000")
  expect_error(vb_read(far(letters)), "scattered", class = "veribias_limit")
  expect_error(vb_read(far(letters), max_columns = 500), "16,384 columns", class = "veribias_limit")
  packed <- local_workbook(function(book) openxlsx::writeData(book, "Data", data.frame(x = rep(1, 5000L))))
  expect_error(vb_read(packed, max_bytes = 2 * file.size(packed)), "Unpacked", class = "veribias_limit")
  expect_error(read_written(readBin(packed, "raw", 500L)), class = "veribias_bad_file")
})
