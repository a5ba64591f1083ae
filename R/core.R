# The one door to the Rust core.

call_core <- function(routine, arguments) {
  # getOption() would cost more than many a routine.
  chosen <- list(.Options[["veribias.threads"]], .Options[["veribias.progress"]])
  if (!identical(chosen, session$options)) keep_options(chosen)
  reply <- .Call(wrap__run_routine, routine, arguments, session$threads, session$progress)
  if (is.null(reply$cause)) {
    return(reply$value)
  }
  # R met an interrupt or a time limit while the core ran, and now goes where that was leading.
  if (reply$cause == "interrupted") .External(resume_jump)
  abort(reply$cause, reply$message)
}

session <- new.env(parent = emptyenv())

keep_options <- function(chosen) {
  session$threads <- thread_count()
  session$progress <- isTRUE(getOption("veribias.progress", interactive()))
  session$options <- chosen
}

thread_count <- function() {
  chosen <- getOption("veribias.threads")
  if (!is.null(chosen)) {
    return(check_count(chosen, "options(veribias.threads)", limit = 1024L))
  }
  cores <- .Call(wrap__run_routine, "available_threads", list(), 1L, FALSE)$value$count
  checking <- nzchar(Sys.getenv(c("_R_CHECK_PACKAGE_NAME_", "_R_CHECK_LIMIT_CORES_"), names = FALSE))
  if (any(checking)) min(2L, cores) else cores
}

# A seed for the core's random streams, from R's own, so that set.seed() governs them.
draw_seed <- function() {
  sum(floor(stats::runif(2L) * 2^26) * c(2^26, 1))
}
