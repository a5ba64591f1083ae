# The one door to the Rust core.

call_core <- function(routine, arguments) {
  reply <- .Call(wrap__run_routine, routine, arguments, thread_count(), shows_progress())
  if (is.null(reply$cause)) {
    return(reply$value)
  }
  # R met an interrupt or a time limit while the core ran, and now goes where that was leading.
  if (reply$cause == "interrupted") .External(resume_jump)
  abort(reply$cause, reply$message)
}

session <- new.env(parent = emptyenv())

thread_count <- function() {
  chosen <- getOption("veribias.threads")
  if (is.null(session$threads) || !identical(chosen, session$chosen)) {
    session$threads <- if (is.null(chosen)) {
      cores <- .Call(wrap__run_routine, "available_threads", list(), 1L, FALSE)$value$count
      checking <- nzchar(Sys.getenv(c("_R_CHECK_PACKAGE_NAME_", "_R_CHECK_LIMIT_CORES_"), names = FALSE))
      if (any(checking)) min(2L, cores) else cores
    } else {
      check_count(chosen, "options(veribias.threads)", limit = 1024L)
    }
    session$chosen <- chosen
  }
  session$threads
}

# A seed for the core's random streams, from R's own, so that set.seed() governs them.
draw_seed <- function() {
  sum(floor(stats::runif(2L) * 2^26) * c(2^26, 1))
}

shows_progress <- function() {
  isTRUE(getOption("veribias.progress", interactive()))
}
