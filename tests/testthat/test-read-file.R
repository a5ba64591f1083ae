test_that("a clean file gives plain columns, and one message says what was found", {
  path <- local_lines(read_lines)
  expect_message(
    data <- vb_read(path),
    "4 rows and 4 columns from UTF-8 text separated by commas.*Text: `stage` and `site`",
    class = "veribias_read"
  )
  expect_identical(data, read_clean)
})

test_that("only a file on this computer is read, whatever its name", {
  for (path in list("no-such-file.csv", tempdir(), "echo a,b", "a,b\n1,2")) {
    expect_error(vb_read(path), class = "veribias_no_file")
  }
  expect_error(vb_read(), class = "veribias_bad_argument")
  expect_error(vb_read(c("a", "b")), class = "veribias_bad_argument")
  for (extension in c("", ".CSV", " (1).xls", ".gz")) {
    expect_identical(read_quietly(local_lines(read_lines, extension = extension)), read_clean)
  }
})

test_that("empty, damaged and binary files are refused by name", {
  expect_error(read_written(raw()), class = "veribias_empty_file")
  expect_error(read_written(c("", " ")), class = "veribias_empty_file")
  expect_error(read_written("a,b"), class = "veribias_empty_file")
  expect_error(read_written(as.raw(c(0x1f, 0x8b, 8, 0))), "compressed", class = "veribias_bad_file")
  expect_error(read_written(as.raw(rep(0:255, 4L))), "not text", class = "veribias_bad_file")
})

test_that("bad arguments, and arguments that the format ignores, are errors", {
  path <- local_lines(read_lines)
  bad <- list(
    format = "csv", sep = ";;", sep = "x", decimal = ";", skip = -1, header = NA, omit = 0, omit = 99,
    na = list(1), types = "text", types = c(id = "integer"), max_columns = 0, encoding = "klingon", sheet = 2
  )
  for (j in seq_along(bad)) {
    expect_error(do.call(vb_read, c(path, bad[j])), names(bad)[[j]], class = "veribias_bad_argument")
  }
  expect_error(vb_read(path, types = c(markr = "text")), "mean `marker`", class = "veribias_unknown_column")
})

test_that("limits count columns, bytes and cells", {
  path <- local_lines(read_lines)
  expect_identical(read_quietly(path, max_columns = 4, max_bytes = 1000), read_clean)
  expect_error(vb_read(path, max_columns = 3), "4 columns", class = "veribias_limit")
  expect_error(vb_read(path, max_bytes = 50), class = "veribias_limit")
  sparse <- local_lines(c(paste0("v", 1:100, collapse = ","), rep("1", 1000L)))
  expect_error(vb_read(sparse, max_bytes = 1e5), class = "veribias_limit")
})

test_that("RDS is read as saved, and only by its extension or on request", {
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(screening, path)
  expect_identical(read_quietly(path), screening)
  expect_error(vb_read(path, max_bytes = 1e6), class = "veribias_limit")
  for (compress in list(TRUE, FALSE, "xz", "bzip2")) {
    disguised <- withr::local_tempfile(fileext = ".csv")
    saveRDS(screening, disguised, compress = compress)
    expect_error(vb_read(disguised), class = "veribias_bad_file")
    expect_identical(read_quietly(disguised, "rds"), screening)
  }
  saveRDS(1:3, path)
  expect_error(vb_read(path), "not a data frame", class = "veribias_bad_file")
})

test_that("gzipped and zipped files are read, within the limit", {
  path <- withr::local_tempfile(fileext = ".csv.gz")
  for (pack in list(xzfile, bzfile, gzfile)) {
    connection <- pack(path, "wb")
    writeLines(c(read_lines, rep("", 1e4)), connection, useBytes = TRUE)
    close(connection)
    expect_identical(read_quietly(path), read_clean)
    expect_error(vb_read(path, max_bytes = 5000), class = "veribias_limit")
  }
  expect_error(read_written(readBin(path, "raw", 100L)), "damaged", class = "veribias_bad_file")
  skip_if(!nzchar(Sys.which("zip")))
  zipped <- withr::local_tempfile(fileext = ".zip")
  utils::zip(zipped, local_lines(read_lines), "-jq", zip = "zip")
  expect_message(expect_identical(vb_read(zipped), read_clean), "Unpacked")
  utils::zip(zipped, local_lines(read_lines), "-jq", zip = "zip")
  expect_error(vb_read(zipped), "one data file", class = "veribias_bad_file")
})

test_that("a row for each event is named as the cause, and `merge_by` merges them", {
  lines <- c(
    "record_id,redcap_event_name,marker,stage,weight", "1,first,2.5,,70", "1,surgery,,Late,68",
    "2,first,4,,80"
  )
  expect_read_warning(read_written(lines), "event_rows", "3 rows for 2 records.*merge_by = .record_id")
  expect_identical(read_written(lines, merge_by = "record_id"), data.frame(
    record_id = c(1, 2), marker = c(2.5, 4), stage = c("Late", NA), weight_first = c(70, 80),
    weight_surgery = c(68, NA)
  ))
  expect_error(read_written(c("id,x", "1,2", "1,3"), merge_by = "id"), "`x`", class = "veribias_bad_value")
  expect_error(read_written(lines, merge_by = "record"), class = "veribias_unknown_column")
})

test_that("each of the clinics' files gives the study that it was made from", {
  folder <- file.path(Sys.getenv("VERIBIAS_REFERENCE_DIR"), "cases", "files")
  skip_if_not(dir.exists(folder))
  skip_if_not_installed("readxl")
  read <- function(file, ...) read_quietly(file.path(folder, file), ...)
  vus <- function(data) {
    unname(coef(quietly(vb_roc(histology ~ marker, data, disease = ~marker, verification = ~marker))))
  }
  reference <- read("reference.csv")
  names <- c(
    paste0(c("total_blank", "mean_sd", "unitrow", "unitcell"), ".csv"),
    paste0(c("total", "hidden", "sheets", "merged"), ".xlsx")
  )
  for (name in names) {
    expect_equal(read(name), reference, ignore_attr = "units", label = name)
    expect_within(vus(read(name)), 0.5777, 5e-5)
  }
  expect_identical(read("serial.csv", types = c(visit_date = "date"))$visit_date, reference$visit_date)
  expect_within(vus(read("redcap_long.csv", merge_by = "record_id")), 0.5777, 5e-5)
  expect_within(vus(read("lod.csv")), 0.5815, 5e-4)
  expect_match(capture_warnings(read("marker999.csv")), "holds 999")
  expect_within(vus(read("marker999.csv", na = 999)), 0.6080, 5e-5)
})
