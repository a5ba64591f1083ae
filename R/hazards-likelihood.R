# The parts of a likelihood of hazards: the baseline, and the models of errors and of missed events.

hazards_add_baseline <- function(problem, arguments) {
  knots <- if (arguments$baseline == "spline") hazards_knots(problem$core, arguments$df)
  shapes <- switch(arguments$baseline,
    exponential = character(), weibull = "log(shape)", spline = hazards_spline_shapes(knots)
  )
  problem$core <- c(problem$core, list(
    intercept = attr(problem$design$terms, "intercept") == 1L,
    exponential = arguments$baseline == "exponential", knots = if (!is.null(knots)) log(knots)
  ))
  main <- hazards_part("hazard model", "formula", problem$recorded$causes, problem$design, shapes)
  c(problem, list(routine = "hazards_fit", knots = knots, parts = list(main = main)))
}

hazards_spline_shapes <- function(knots) {
  paste0("log(shape", seq_along(knots[-1L]), ")")
}

# The times by which these shares of the recorded events have happened.
hazards_event_quantiles <- function(core, shares) {
  events <- which(core$recorded > 0L)
  events <- events[order(core$exit[events])]
  reached <- cumsum(subject_counts(core$sample)[events])
  core$exit[events[findInterval(shares * reached[[length(reached)]], reached, left.open = TRUE) + 1L]]
}

# Tied times can make knots coincide. The spline then gets fewer, with about three distinct times for each
# shape, and at the last the first, middle and last of those times.
hazards_knots <- function(core, df) {
  apart <- function(times) times[c(TRUE, diff(log(times)) > 1e-7)]
  even <- function(df) apart(hazards_event_quantiles(core, seq(0.05, 0.95, length.out = df + 1L)))
  knots <- even(df)
  if (length(knots) > df) {
    return(knots)
  }
  times <- apart(sort(unique(core$exit[core$recorded > 0L])))
  knots <- even(max(min(length(knots) - 1L, length(times) %/% 3L), 2L))
  if (length(knots) < 3L) knots <- times[unique(round(seq(1, length(times), length.out = 3L)))]
  if (length(knots) < 3L) {
    abort(
      "not_identified", "The event times have too few distinct values for a spline. Use the Cox or the ",
      "Weibull baseline."
    )
  }
  if (length(knots) <= df) {
    inform(
      "df_lowered", "The event times are heavily tied, so the spline has `df = ", length(knots) - 1L, "`."
    )
  }
  knots
}

hazards_add_validation <- function(problem, arguments, response) {
  data <- problem$frame$data
  validation <- hazards_validation(arguments, problem$frame, problem$recorded)
  design <- hazards_design(arguments$truth, data, "truth")
  problem[c("validation", "error_design")] <- list(validation, design)
  problem$frame$verified_clusters <- validation$clusters
  # To the likelihood, a false event is one more cause, which is never recorded as itself.
  recorded <- validation$recorded
  problem$core[c("truth", "causes")] <- list(validation$truth, length(recorded$causes))
  if (isTRUE(validation$false > 0)) {
    problem$parts$false_events <- hazards_part(
      "hazard of false events", "formula", "false", problem$design, problem$parts$main$shapes
    )
  }
  core <- problem$core[c("sample", "recorded", "truth")]
  if (arguments$method == "predictive") {
    problem$core$predictive <- hazards_predictive(core, design, recorded, validation)
    problem$predictive <- hazards_predictive_part(problem$core, design, recorded$causes)
    return(problem)
  }
  hazards_check_support(core, design, recorded, hazards_doubted(validation), warn)
  outcomes <- hazards_outcomes(validation$table > 0)
  problem$core$classification <- list(outcomes = outcomes, columns = design$columns)
  blocks <- hazards_blocks(outcomes, recorded$causes)
  problem$parts$classification <- hazards_part("classification model", "truth", blocks, design)
  if (!isFALSE(arguments$missed_events) && !is.null(problem$core$entry)) {
    abort(
      "delayed_entry", "`missed_events = TRUE` does not allow delayed entry: a subject may have had a ",
      "missed event before `", hazards_label(response$entry), "`. Count time from each subject's entry."
    )
  }
  if (validation$missed > 0) problem <- hazards_add_missed(problem, arguments, all.vars(response$exit))
  problem
}

# The first cause that was found to be missed has the model's log-odds, and each other adds a contrast.
hazards_add_missed <- function(problem, arguments, time) {
  validation <- problem$validation
  causes <- problem$recorded$causes
  design <- hazards_without_time(problem$error_design, time)
  core <- problem$core[c("sample", "recorded", "truth")]
  hazards_check_support(core, design, validation$recorded, 0L, warn)
  by_cause <- isTRUE(arguments$missed_events)
  found <- validation$missed_causes > 0
  rates <- if (by_cause) cumsum(found) * found else rep(1L, length(causes))
  problem$core$missed_columns <- design$columns
  problem$core$missed_rates <- c(rates, if (isTRUE(validation$false > 0)) 0L)
  contrasts <- paste(causes[rates > 1L], "vs", causes[rates == 1L], recycle0 = TRUE)
  problem$parts$missed <- hazards_part("model of missed events", "truth", "missed", design, contrasts)
  problem
}

# The time of a missed event is unknown, so the chance of missing it cannot depend on time.
hazards_without_time <- function(design, time) {
  timed <- vapply(term_variables(design$terms), function(variable) any(all.vars(variable) %in% time), NA)
  if (any(timed)) {
    factors <- attr(design$terms, "factors")
    terms <- which(colSums(factors[rowSums(factors) > 0, , drop = FALSE][timed, , drop = FALSE]) > 0)
    inform("unused", "The probability of a missed event is modelled without ", backticked(names(terms)), ".")
    design$columns <- design$columns[!design$assign %in% terms]
    if (length(design$columns) == 0L) design$columns <- list(`(Intercept)` = 1)
  }
  design
}
