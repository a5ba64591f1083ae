# The data frame that every form of the file in `read_lines` must give.
read_clean <- data.frame(
  id = c(1, 2, 3, 4), stage = c("None", NA, "Late", "Early"), marker = c(0.5, 1234.25, -2.5, NA),
  site = c("Z\u00fcrich", "St. Mary, east", "Malm\u00f6", "Oslo")
)

read_lines <- c(
  "id,stage,marker,site", "1,None,0.5,Z\u00fcrich", "2,,1234.25,\"St. Mary, east\"", "3,Late,-2.5,Malm\u00f6",
  "4,Early,,Oslo"
)

# Writes lines, or bytes, to a file that lasts as long as the calling test.
local_lines <- function(lines, encoding = "UTF-8", end = "\n", mark = NULL, extension = ".csv",
                        env = parent.frame()) {
  path <- withr::local_tempfile(fileext = extension, .local_envir = env)
  if (!is.raw(lines)) lines <- iconv(paste0(lines, end, collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1L]]
  writeBin(c(as.raw(mark), lines), path)
  path
}

read_quietly <- function(...) {
  suppressMessages(vb_read(...))
}

read_written <- function(lines, ...) {
  read_quietly(local_lines(lines), ...)
}

# The value of `code`, which must give one warning, of this cause and with this text.
expect_read_warning <- function(code, cause, text) {
  expect_warning(value <- code, text, class = paste0("veribias_", cause))
  value
}

# A column `x` with these values, beside a column of row numbers.
read_one <- function(values, ..., sep = "\t") {
  read_written(paste0(c("id", seq_along(values)), sep, c("x", values)), ...)$x
}
