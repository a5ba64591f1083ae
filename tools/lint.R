# Lints the given files, or all the R code of the project: tools/run Rscript tools/lint.R [FILE...]

files <- commandArgs(trailingOnly = TRUE)
if (length(files) == 0L) {
  folders <- c("R", "tests", "tools", "bench", "validation", "data-raw", "vignettes", "inst")
  files <- list.files(folders, "\\.(R|Rmd)$", recursive = TRUE, full.names = TRUE)
}

# The check for undefined names must see what tests and scripts have at hand when they run.
library(lintr)
library(testthat)
library(veribias)
helpers <- new.env(parent = asNamespace("veribias"))
shared <- c(Sys.glob("tests/testthat/helper-*.R"), Sys.glob(c("bench/*common.R", "validation/*common.R")))
for (file in shared) sys.source(file, helpers)
attach(helpers, warn.conflicts = FALSE)

cores <- if (.Platform$OS.type == "unix") 2L else 1L
found <- parallel::mclapply(files, lint, mc.cores = cores)
for (lints in found) if (length(lints) > 0L) print(lints)
cat(length(files), "files linted,", sum(lengths(found)), "lints\n")
quit(status = as.integer(sum(lengths(found)) > 0L))
