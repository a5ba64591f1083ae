# Habits of clinics' files that once cost a file, or changed its numbers.
clinic_file <- function(name) {
  folder <- Sys.getenv("VERIBIAS_REFERENCE_DIR")
  skip_if(!nzchar(folder), "VERIBIAS_REFERENCE_DIR is not set")
  for (package in c("readxl", "haven")) skip_if_not_installed(package)
  file.path(folder, "cases", "files", name)
}

# A sheet of `data`, after `change(book)`.
local_sheet <- function(data, change, env = parent.frame()) {
  for (package in c("readxl", "openxlsx")) skip_if_not_installed(package)
  book <- openxlsx::buildWorkbook(data)
  change(book)
  path <- withr::local_tempfile(fileext = ".xlsx", .local_envir = env)
  openxlsx::saveWorkbook(book, path)
  path
}

test_that("a cell merged down a column is each of its rows'", {
  expect_message(data <- vb_read(clinic_file("merged_down.xlsx")), "merged cells.*`biopsy`")
  expect_identical(data$biopsy, c("cancer", "cancer", "benign", "benign", "benign", NA))
  expect_identical(data$patient, rep(c("P1", "P2", "P3"), c(2L, 3L, 1L)))
})

test_that("merged numbers are filled, and gaps that are not merged stay", {
  path <- local_sheet(data.frame(id = 1:6, psa = c(1.5, NA, NA, 2, NA, 3)), function(book) {
    openxlsx::mergeCells(book, 1L, 2L, 2:4)
  })
  expect_identical(read_quietly(path)$psa, c(1.5, 1.5, 1.5, 2, NA, 3))
})

test_that("an .xls sheet has the merged ranges of its .xlsx twin", {
  skip_if_not_installed("readxl")
  merged <- function(name, sheet) {
    found <- read_with_book(
      readxl::readxl_example(name), list(max_bytes = Inf), function(book) book$outline(sheet)
    )
    sort(apply(matrix(found$merged, 3L), 2L, toString))
  }
  expect_gt(length(merged("deaths.xls", 1L)), 0L)
  for (sheet in 1:2) expect_identical(merged("deaths.xls", sheet), merged("deaths.xlsx", sheet))
})

test_that("per cents past a limit are on the scale of the others", {
  expect_equal(
    read_quietly(
      clinic_file("pct_limit.xlsx"))$free_psa, c(0.12, 0.25, 0.5001, 0.31, 0.04999, 0.22, 0.4, 0.09
    )
  )
})

test_that("a limit with no per cent sign among per cents gets a warning", {
  path <- local_sheet(data.frame(id = 1:4, x = c(0.1, 0.2, 0.3, NA)), function(book) {
    openxlsx::addStyle(book, 1L, openxlsx::createStyle(numFmt = "PERCENTAGE"), 2:5, 2L)
    openxlsx::writeData(book, 1L, ">50", 2L, 5L)
  })
  expect_read_warning(read_quietly(path), "mixed_units", "Row 4 .*\">50\"")
})

test_that("a labelled code among measurements is quoted", {
  messages <- capture_warnings(read_quietly(clinic_file("labelled_code.sav")))
  expect_match(messages, "`psa` holds 88 \\(\"Not measured\"\\) in 2 rows", all = FALSE)
})

test_that("a scale that is labelled at its ends gets no warning", {
  skip_if_not_installed("haven")
  path <- withr::local_tempfile(fileext = ".sav")
  haven::write_sav(data.frame(pain = haven::labelled(c(1, 2, 4, 5), c(None = 1, Worst = 5))), path)
  expect_identical(expect_silent(read_quietly(path))$pain, c(1, 2, 4, 5))
})

test_that("one awkward column does not cost the file", {
  for (name in c("duration.csv", "dose.csv")) {
    data <- expect_read_warning(read_quietly(clinic_file(name)), "mixed_units", "kept as text")
    expect_identical(data$psa, c(1.2, 5.3, 2.2, 8.1))
    expect_identical(data[[4L]], utils::read.csv(clinic_file(name))[[4L]])
  }
  data <- expect_read_warning(read_quietly(clinic_file("lab.csv")), "ambiguous_value", "`flag`")
  expect_identical(data$trop, c(12, 3, 45, 2, 7))
  expect_identical(data$titre[[4L]], "<1:40")
})

test_that("flags are left out, and litres and lines of therapy are not flags", {
  expect_identical(read_one(c("12 H", "3", "4", "5")), c(12, 3, 4, 5))
  expect_identical(read_one(c("12(H)", "1,5\u2193", "4")), c(12, 1.5, 4))
  expect_identical(read_one(c("2 L", "3 L")), structure(c(2, 3), units = "L"))
  expect_identical(read_one(c("1L", "2L")), c("1L", "2L"))
  expect_read_warning(read_one(c("2 L", "500 mL", "3 L")), "mixed_units", "500 mL")
})

test_that("Stata's missing values and full-width numbers are read as they are meant", {
  data <- read_quietly(clinic_file("stata_export.csv"))
  expect_identical(
    data[-1L], data.frame(psa = c(1.2, NA, 0.85, 4.4, 3.1, 2.1), biopsy = c(1, 0, NA, NA, 1, 0))
  )
  expect_identical(read_one(c(".a", ".b"), na = "NA"), c(".a", ".b"))
  data <- read_quietly(clinic_file("jp.csv"))
  expect_equal(unname(as.list(data[c(2L, 4L)])), list(c(55, 60, 61), c(0.0999, 4.2, 5)))
  expect_equal(read_one(c("\uff0d\uff11\uff0e\uff15", "\u2267\uff15", "2")), c(-1.5, 5.0005, 2))
  expect_identical(read_one(c("\uff11\u578b", "\uff12\u578b")), c("\uff11\u578b", "\uff12\u578b"))
})

test_that("an archive is read at any level of compression, and refused wherever it is cut", {
  data <- data.frame(id = as.double(1:30000), x = 1:30000 * 7919 %% 1009 / 4)
  for (open in list(gzfile, bzfile, xzfile)) {
    for (level in c(1L, 6L)) {
      path <- withr::local_tempfile(fileext = ".csv.packed")
      utils::write.csv(data, open(path, compression = level), row.names = FALSE)
      expect_identical(read_quietly(path), data)
      bytes <- readBin(path, "raw", file.size(path))
      for (kept in c(round(length(bytes) * c(0.1, 0.5, 0.9)), length(bytes) - c(1L, 5L, 12L))) {
        expect_error(
          read_quietly(local_lines(bytes[seq_len(kept)])), "cut short", class = "veribias_bad_file"
        )
      }
    }
  }
})

test_that("a backslash is text in CSV, and an escape where write.table() made it one", {
  data <- data.frame(note = c("a\\\",b", "say \"hi\", twice", "C:\\dir\\", "5\""), x = c(1, 2, 3, 4))
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(data, path, row.names = FALSE)
  expect_identical(read_quietly(path), data)
  utils::write.table(data[-1L, ], path, sep = ",", row.names = FALSE)
  expect_identical(read_quietly(path)$note, data$note[-1L])
})

test_that("a lone word under the table gets a warning", {
  skip_if_not_installed("readxl")
  path <- readxl::readxl_example("deaths.xlsx")
  expect_read_warning(read_quietly(path), "total_row", "\"Some\".*omit = 16")
  expect_identical(nrow(expect_silent(read_quietly(path, omit = 16))), 10L)
})
