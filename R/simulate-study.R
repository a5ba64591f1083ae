#' Run a simulation study
#'
#' Applies an estimator to many simulated data sets and reports its bias, standard error and
#' coverage, each with its Monte Carlo error.
#'
#' With the future.apply package installed, replicates run on the current `future::plan()`, which
#' may be local processes, a cluster or a job queue. Each replicate has its own random stream, so
#' results depend on `set.seed()` and not on the plan. With more than one worker, each uses one
#' thread. Progress is signalled through progressr, if it is installed.
#'
#' A replicate fails if the estimator raises an error or gives no finite estimate. Failures are
#' counted and left out of the other columns. An estimate with no interval counts as not covering.
#' The estimator's warnings are counted and not shown.
#'
#' @param scenario A name from [vb_scenarios()], or a function of `n` and `...` that returns a data
#'   set.
#' @param estimator A function of one data set. It returns a fit, or a data frame with the columns
#'   `term` and `estimate`, and optionally `std.error`, `conf.low` and `conf.high`. Rows with the
#'   same term must differ in `method`, `marker` or `group`.
#' @param replicates The number of data sets.
#' @param n The number of subjects in each. The default for a named scenario is its own.
#' @param ... Settings of the scenario.
#' @param truth A named vector of true values. The default is the named scenario's, or the attribute
#'   `"truth"` of the generated data. Terms without one have `NA` bias and coverage.
#' @return A data frame with a row for each term: `truth`, `mean`, `bias`, `sd`, `mean_se` and
#'   `coverage`; their Monte Carlo errors `bias_mcse`, `sd_mcse`, `mean_se_mcse` and
#'   `coverage_mcse`; and the counts `replicates`, `failures` and `warnings`. The attribute
#'   `"draws"` holds every replicate's rows, and `"errors"` a table of the error messages.
#' @concept Monte Carlo simulation
#' @concept coverage
#' @examples
#' set.seed(1)
#' estimator <- function(data) {
#'   vb_vus(vb_roc(class ~ marker, data, "msi", disease = ~ marker + covariate))
#' }
#' vb_study("toduc_vus_2", estimator, replicates = 50, n = 200)
#' @export
vb_study <- function(scenario, estimator, replicates = 1000, n = NULL, ..., truth = NULL) {
  if (!is.function(estimator)) {
    abort("bad_argument", "`estimator` must be a function of a data set, not ", describe(estimator), ".")
  }
  replicates <- check_count(replicates, "replicates", limit = 1e7)
  if (!is.null(truth) && (!is.numeric(truth) || is.null(names(truth)))) {
    abort("bad_argument", "`truth` must be a numeric vector named by term, not ", describe(truth), ".")
  }
  generate <- scenario
  if (!is.function(scenario)) {
    scenario <- find_scenario(scenario)
    check_settings(scenario, ...)
    generate <- scenario$generate
    n <- n %||% scenario$n
    truth <- truth %||% scenario_truth(scenario, ...)
  }
  settings <- c(if (!is.null(n)) list(check_count(n, "n", limit = 1e8)), list(...))
  outcomes <- map_replicates(replicates, function() run_replicate(generate, settings, estimator))
  summarise_study(outcomes, truth)
}

# Calls `run` once on each of `count` independent random streams.
map_replicates <- function(count, run) {
  seeds <- random_streams(count)
  planned <- requireNamespace("future.apply", quietly = TRUE)
  threads <- if (planned && future::nbrOfWorkers() > 1L) 1L else thread_count()
  tick <- if (requireNamespace("progressr", quietly = TRUE)) progressr::progressor(min(count, 100L))
  ticks <- ceiling(seq_len(100L) * count / 100)
  # future passes on the `...` of any closure that it finds among the globals.
  one <- function(replicate, ...) {
    old <- options(veribias.threads = threads, veribias.progress = FALSE)
    on.exit(options(old))
    if (!planned) assign(".Random.seed", seeds[[replicate]], globalenv())
    outcome <- run()
    if (!is.null(tick) && replicate %in% ticks) tick()
    outcome
  }
  keeping_seed(if (planned) {
    future.apply::future_lapply(seq_len(count), one, future.seed = seeds, future.packages = "veribias")
  } else {
    lapply(seq_len(count), one)
  })
}

# L'Ecuyer streams seeded from the current generator, which advances by one draw.
random_streams <- function(count) {
  start <- sample.int(.Machine$integer.max, 1L)
  seed <- keeping_seed({
    set.seed(start, kind = "L'Ecuyer-CMRG")
    get(".Random.seed", globalenv())
  })
  seeds <- vector("list", count)
  for (replicate in seq_len(count)) seeds[[replicate]] <- seed <- parallel::nextRNGStream(seed)
  seeds
}

run_replicate <- function(generate, settings, estimator) {
  warned <- FALSE
  note_warning <- function(condition) {
    warned <<- TRUE
    tryInvokeRestart("muffleWarning")
  }
  outcome <- tryCatch(
    withCallingHandlers(warning = note_warning, suppressMessages({
      data <- do.call(generate, settings)
      list(rows = study_rows(estimator(data)), truth = attr(data, "truth"))
    })),
    error = function(error) list(error = conditionMessage(error))
  )
  c(outcome, list(warned = warned))
}

study_keys <- c("method", "marker", "group", "term")

study_rows <- function(result) {
  if (!is.data.frame(result)) result <- tidy(result)
  if (!all(c("term", "estimate") %in% names(result))) {
    abort("bad_argument", "`estimator` must return a fit, or a data frame with `term` and `estimate`.")
  }
  keys <- lapply(.subset(result, intersect(study_keys, names(result))), as.character)
  if (anyDuplicated(do.call(paste, c(keys, sep = "\r")))) {
    abort("bad_argument", "`estimator` returned a term twice. Give each row its own `term`.")
  }
  values <- lapply(estimate_columns, function(name) {
    as.double(result[[name]] %||% rep(NA_real_, nrow(result)))
  })
  c(keys, stats::setNames(values, estimate_columns))
}
