# Performance measures of a simulation study, with their Monte Carlo errors.

summarise_study <- function(outcomes, truth) {
  errors <- sort(table(unlist(lapply(outcomes, `[[`, "error"))), decreasing = TRUE)
  finished <- which(vapply(outcomes, function(outcome) length(outcome$rows$term) > 0L, NA))
  if (length(finished) == 0L) {
    abort(
      "study_failed", "All ", count_of(length(outcomes), "replicate"), " failed. ",
      "The commonest error: ", names(errors)[1L] %||% "no rows were returned."
    )
  }
  truth <- truth %||% outcomes[[finished[[1L]]]]$truth %||% double()
  draws <- stack_draws(lapply(outcomes[finished], `[[`, "rows"), finished)
  keys <- .subset(draws, intersect(study_keys, names(draws)))
  id <- do.call(paste, c(keys, sep = "\r"))
  groups <- split(seq_along(id), factor(id, unique(id)))
  measures <- vapply(groups, function(rows) {
    performance(draws[rows, ], unname(truth[draws$term[[rows[[1L]]]]]), length(outcomes))
  }, double(12L))
  result <- data.frame(
    lapply(keys, `[`, !duplicated(id)), t(measures),
    warnings = sum(vapply(outcomes, `[[`, NA, "warned")), row.names = NULL
  )
  structure(result, draws = draws, errors = errors)
}

stack_draws <- function(rows, replicates) {
  sizes <- vapply(rows, function(one) length(one$term), 0L)
  names <- unique(unlist(lapply(rows, names)))
  columns <- lapply(stats::setNames(nm = names), function(name) {
    unlist(Map(function(one, size) one[[name]] %||% rep(NA, size), rows, sizes), use.names = FALSE)
  })
  plain_frame(c(list(replicate = rep(replicates, sizes)), columns))
}

performance <- function(draws, truth, replicates) {
  draws <- draws[is.finite(draws$estimate), ]
  count <- nrow(draws)
  average <- function(x) if (length(x) > 0L) mean(x) else NA_real_
  errors <- draws$std.error[is.finite(draws$std.error)]
  covered <- draws$conf.low <= truth & truth <= draws$conf.high
  coverage <- if (all(is.na(covered))) NA_real_ else mean(covered %in% TRUE)
  spread <- stats::sd(draws$estimate)
  c(
    truth = truth, mean = average(draws$estimate), bias = average(draws$estimate) - truth,
    sd = spread, mean_se = average(errors), coverage = coverage,
    bias_mcse = spread / sqrt(count), sd_mcse = sd_error(draws$estimate),
    mean_se_mcse = stats::sd(errors) / sqrt(length(errors)),
    coverage_mcse = sqrt(coverage * (1 - coverage) / count),
    replicates = replicates, failures = replicates - count
  )
}

# By the delta method on the squared deviations, which unlike the normal-theory formula holds for
# the heavy tails of weighted estimators.
sd_error <- function(values) {
  spread <- stats::sd(values)
  if (isTRUE(spread == 0)) {
    return(0)
  }
  stats::sd((values - mean(values))^2) / sqrt(length(values)) / (2 * spread)
}
