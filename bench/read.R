# vb_read() against the bare data.table::fread() that it is built on, each with fread()'s default threads.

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
race("`vb_read()`, the same with semicolons and decimal commas", sep = ";", dec = ",", eol = "\r\n")
unlink(path)
