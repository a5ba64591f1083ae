# Runs the R tests on the installed build: tools/run Rscript tools/testthat.R [FILTER]

filter <- commandArgs(trailingOnly = TRUE)
# Without the second, processx keeps the signal by which mclapply() learns that a child has ended.
Sys.setenv(NOT_CRAN = "true", PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0L) filter[[1L]],
  package = "veribias", load_package = "installed", stop_on_failure = FALSE,
  reporter = testthat::SummaryReporter$new(max_reports = 200L)
))
failed <- sum(results$failed, results$error, results$warning)
skipped <- sum(results$skipped)
cat(sprintf("testthat: %d passed, %d failed, %d skipped\n", sum(results$passed), failed, skipped))

# With the reference data at hand nothing has a reason to skip, so CI takes a skip for a failure.
strict <- nzchar(Sys.getenv("CI")) && nzchar(Sys.getenv("VERIBIAS_REFERENCE_DIR"))
quit(status = as.integer(failed > 0L || (strict && skipped > 0L)))
