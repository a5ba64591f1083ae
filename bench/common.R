# Sourced by every benchmark. A benchmark prints its rows, and run.R gathers them into
# docs/benchmarks.md. Run from the root: tools/run Rscript bench/<benchmark>.R

library(veribias)
options(veribias.threads = 2L)
set.seed(1)

# Median seconds for one call of `job`. A quick job is timed in batches of a second, so that garbage
# collection counts.
seconds <- function(job, rounds = 3L) {
  time <- function(calls) {
    gc()
    start <- Sys.time()
    for (call in seq_len(calls)) job()
    as.double(Sys.time() - start, units = "secs") / calls
  }
  first <- time(1L)
  if (first > 5) {
    return(first)
  }
  calls <- if (first > 0.5) 1L else ceiling(1 / time(1L))
  stats::median(vapply(rep(calls, rounds), time, 0))
}

# The same for several quick `jobs`. They take turns, so that a change in the machine's pace reaches all
# alike.
seconds_in_turn <- function(jobs, rounds = 25L, calls = 40L) {
  time <- function(job) system.time(for (call in seq_len(calls)) job(), gcFirst = FALSE)[["elapsed"]] / calls
  for (job in jobs) time(job)
  rowMeans(replicate(rounds, vapply(jobs, time, 0)))
}

# Megabytes by which a fresh R process peaks while it runs `job(data)`, beyond what it held with the
# data loaded. It counts Rust's memory as well as R's, and needs Linux.
peak_megabytes <- function(job, data) {
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(data, path, compress = FALSE)
  environment(job) <- globalenv()
  callr::r(args = list(job, path), function(job, path) {
    library(veribias)
    options(veribias.threads = 2L)
    status <- function(field) {
      line <- grep(field, readLines("/proc/self/status"), value = TRUE)
      as.double(gsub("[^0-9]", "", line)) * 1024 / 1e6
    }
    data <- readRDS(path)
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- status("VmRSS")
    job(data)
    status("VmHWM") - before
  })
}

# Prints one row of the table. The ratio is `ours / theirs` with the target `at_most`, and
# `theirs / ours` with the target `times_faster`. An `internal` row compares with nothing that a user would
# run, and is left off the page.
report <- function(job, against, ours, theirs, at_most = NULL, times_faster = NULL, unit = "s",
                   internal = FALSE) {
  show <- function(x) format(signif(x, 3L), big.mark = ",", scientific = FALSE)
  verdict <- if (is.null(times_faster)) {
    c(show(ours / theirs), paste("at most", at_most), ours / theirs <= at_most)
  } else {
    c(paste(show(theirs / ours), "times faster"), show(times_faster), theirs / ours >= times_faster)
  }
  verdict[[3L]] <- if (verdict[[3L]] == "TRUE") "yes" else "**no**"
  cells <- c(job, against, paste(c(show(ours), show(theirs)), unit), verdict)
  cat(if (internal) "Internal: |" else "|", paste(cells, collapse = " | "), "|\n")
}
