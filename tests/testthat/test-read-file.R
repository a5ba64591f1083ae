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

test_that("empty, compressed and binary files are refused by name", {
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
  expect_error(vb_read(path, types = c(idd = "text")), "`idd`", class = "veribias_unknown_column")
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
