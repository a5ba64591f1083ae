local_haven <- function(data, extension, ..., env = parent.frame()) {
  skip_if_not_installed("haven")
  path <- withr::local_tempfile(fileext = paste0(".", extension), .local_envir = env)
  getExportedValue("haven", paste0("write_", extension))(data, path, ...)
  path
}

test_that("Stata, SPSS and SAS files give the clean data frame, whatever their extension", {
  padded <- transform(read_clean, stage = c(" None", "", "Late", "Early"))
  for (extension in c("dta", "sav", "xpt")) {
    path <- local_haven(padded, extension, env = environment())
    expect_identical(read_quietly(path), read_clean)
    expect_identical(read_written(readBin(path, "raw", 1e5)), read_clean)
    expect_error(vb_read(path, max_columns = 3), class = "veribias_limit")
  }
  sas <- read_quietly(system.file("examples", "iris.sas7bdat", package = "haven"), max_bytes = 1e6)
  expect_equal(sas$Sepal_Length, datasets::iris$Sepal.Length)
  expect_error(read_quietly(local_lines("a,b", extension = ".dta")), class = "veribias_bad_file")
})

test_that("labels become levels in the order of their codes, and declared values are missing", {
  skip_if_not_installed("haven")
  path <- local_haven(extension = "sav", data.frame(
    stage = haven::labelled_spss(c(2, 1, 9), c(None = 0, Late = 2, Early = 1, Unknown = 9), na_values = 9),
    age = haven::labelled_spss(c(50, 999, 60), c(Refused = 999), na_range = c(900, 999)),
    score = haven::labelled(c(0, 5, 888), c(Worst = 0))
  ))
  expect_message(
    data <- expect_read_warning(vb_read(path), "missing_code", "Worst"),
    "in place of codes: `stage`.*kept.*`score`.*missing: `stage` and `age`"
  )
  expect_identical(data, data.frame(
    stage = factor(c("Late", "Early", NA), c("None", "Early", "Late")), age = c(50, NA, 60),
    score = c(0, 5, 888)
  ))
  codes <- suppressWarnings(
    read_quietly(path, types = c(stage = "number"), na = 888), "veribias_missing_code"
  )
  expect_identical(codes[c("stage", "score")], data.frame(stage = c(2, 1, NA), score = c(0, 5, NA)))
})

test_that("Stata's lettered missing values are missing, and dates stay dates", {
  skip_if_not_installed("haven")
  ill <- haven::labelled(c(1, haven::tagged_na("a")), c(No = 0, Yes = 1, Lost = haven::tagged_na("a")))
  day <- as.Date(c("2024-01-31", NA))
  expect_identical(
    read_quietly(local_haven(data.frame(ill, day), "dta")),
    data.frame(ill = factor(c("Yes", NA), c("No", "Yes")), day)
  )
})

test_that("a compressed SPSS file cannot slip past the size limit", {
  data <- data.frame(x = rep(1, 5000L))
  for (compress in c("byte", "zsav")) {
    path <- local_haven(data, "sav", compress = compress, env = environment())
    expect_identical(read_quietly(path), data)
    expect_error(vb_read(path, max_bytes = 20000), class = "veribias_limit")
  }
})
