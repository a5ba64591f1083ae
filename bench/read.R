# vb_read() against a bare data.table::fread() with its default threads, and on an irregular file.

source("bench/common.R")

rows <- 1e6
study <- data.frame(
  id = seq_len(rows), stage = sample(c("None", "Early", "Late", NA), rows, TRUE),
  marker = round(stats::rlnorm(rows), 4L),
  rival = replace(round(stats::rnorm(rows), 4L), sample(rows, 1e4), NA),
  age = sample(30:90, rows, TRUE), sex = sample(c("F", "M"), rows, TRUE)
)
path <- tempfile(fileext = ".csv")

race <- function(job, ...) {
  data.table::fwrite(study, path, ...)
  stopifnot(isTRUE(all.equal(suppressMessages(vb_read(path)), study)))
  marks <- list(...)[c("sep", "dec")]
  ours <- seconds(function() suppressMessages(vb_read(path)), 9L)
  theirs <- seconds(function() data.table::fread(path, sep = marks$sep, dec = marks$dec), 9L)
  report(job, "`data.table::fread()`", ours, theirs, at_most = 2)
}

race("`vb_read()`, a CSV of 1,000,000 rows", sep = ",", dec = ".")

data.table::fwrite(study, path)
read <- function() suppressMessages(vb_read(path))
regular <- seconds(read)
lines <- readLines(path)
lines[seq(1000L, rows, 1000L)] <- ",,,,,"
lines[300002L + 0:2] <- c("1,None,<0.001,1,50,F", "2,\"Late,\nsee notes\",1,1,50,F", strrep(",", 2e4))
writeLines(c("Biopsy study", "", paste0(lines, ","), "Total,,1648721,,,", "Exported by the laboratory"), path)
stopifnot(nrow(read()) == rows - 1001, is.numeric(read()$marker))
report(
  "`vb_read()`, the CSV with a title, empty rows, a line of 20,000 commas, a limit and a total",
  "The regular file", seconds(read), regular, at_most = 5, internal = TRUE
)
unlink(path)
