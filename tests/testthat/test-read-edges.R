read_study <- c(
  "id,sex,marker,age", "P1,F,1.5,40", "P2,M,2.5,50", "P3,F,4,65", "P4,M,8,70", "P5,F,3,45", "P6,M,5,60"
)

test_that("summaries and footnotes after the data are left out and named", {
  expected <- read_written(read_study)
  ends <- list(
    "Total,,24,330", c("Mean (SD),,4 (2.3),55 (11.8)", "Min,,1.5,40"), ",,24,330", ",,4.0,55",
    ",Median,3.5,55", c("", ",,17,3"), "* measured twice", c("Total,,24,", "", "Exported by LIS,,,")
  )
  for (end in ends) {
    expect_message(data <- vb_read(local_lines(c(read_study, end))), "Left out lines? [89].* below the table")
    expect_identical(data, expected)
  }
  numbers <- c("x,y", "1,0", "2,1", "3,1", "4,0", "5,1")
  expect_identical(read_written(c(numbers, "15,3")), read_written(numbers))
})

test_that("a last subject is kept, however sparse or oddly named", {
  for (end in list("P7,,,", "Max,M,2,30", c("", "P7,F,24,330"), ",F,2,30", c("", "P7,,2,"))) {
    expect_identical(nrow(expect_silent(read_written(c(read_study, end)))), 7L)
  }
})

test_that("what may be a summary, but cannot be shown to be, is kept with a warning", {
  for (lines in list(c(read_study, ",,17,3"), append(read_study, "Subtotal,,8,155", 4L))) {
    expect_identical(nrow(expect_read_warning(read_written(lines), "total_row", "`omit = [58]`")), 7L)
  }
})

test_that("a row of units and a header of two rows give numbers", {
  expected <- read_written(read_study)
  headed <- function(...) read_written(c(..., read_study[-1L]))
  expect_identical(headed("id,sex,Tests,", ",,marker,age"), expected)
  expect_identical(headed("id,Patient,,", ",sex,marker,age"), expected)
  expect_identical(headed(read_study[[1L]], ",,-,-"), expected)
  expect_named(headed("Patient,,Before,After", "id,sex,x,x"), c("id", "sex", "Before x", "After x"))
  attr(expected$marker, "units") <- "U/mL"
  attr(expected$age, "units") <- "years"
  expect_identical(headed(read_study[[1L]], ",,U/mL,(years)"), expected)
  expect_identical(headed("id,sex,Tests,", ",,marker,age", ",,U/mL,years"), expected)
  expect_identical(nrow(suppressWarnings(headed(read_study[[1L]], "P0,,haemolysed,unknown"))), 7L)
})
