# The checks of a Cox model in vb_regress().

# The fit estimates what coxph() would on complete data, right or not, so these wait to be asked for.
#' @export
further_checks.vb_regress <- function(fit) { # nolint: object_name_linter.
  if (fit$family != "cox") {
    return(NULL)
  }
  problem <- regress_fit_problem(fit)
  study <- problem$study
  trend <- regress_trend(fit, study)
  proportional <- check_row(
    c(proportional_hazards = "Proportional hazards"), trend$statistic, trend$p.value, trend$p.value >= 0.01,
    paste0(
      "The hazard ratios change with time (p ", format_p(trend$p.value), "), most clearly for `", trend$worst,
      "`. They are averages over the follow-up, and predictions may be off. Use `strata()`, or split the ",
      "follow-up with `survival::survSplit()`."
    )
  )
  bind_checks(proportional, outlier_check(
    problem$design, study$columns, match(names(coef(fit)), names(study$columns)), coef(fit), fit$sample,
    study$partial, study$codes >= 1L
  ))
}

# The robust Wald test that no log hazard ratio drifts over the fifths of the events, and the `worst` column.
# The validated keep the fit's weights, which are taken as known.
regress_trend <- function(fit, study) {
  rows <- which(study$codes >= 1L)
  weights <- regress_row_weights(fit, study)
  columns <- study$columns[names(coef(fit, complete = FALSE))]
  pieces <- regress_periods(lapply(study$times, `[`, rows), weights)
  own <- pieces$subject
  at <- function(values) values[rows[own]]
  fixed <- unname(lapply(columns, at))
  sample <- unweighted(sample_rows(fit$sample, rows))
  each <- weights / subject_counts(sample)
  found <- regress_call(by_row = TRUE, list(
    family = "cox", columns = c(list(1), fixed, lapply(fixed, `*`, pieces$period)), times = pieces$times,
    outcome = as.double(pieces$times$events), offset = at(study$offset), codes = rep(1L, length(own)),
    partial = integer(), sampling = list(type = "known", columns = list(min(each) / each[own])),
    sample = unclustered(sample_rows(sample, own))
  ))
  tested <- which(found$kept > length(columns) + 1L)
  if (length(tested) == 0L || !all(found$determined[tested])) {
    return(list(statistic = NA_real_, p.value = NA_real_))
  }
  covariance <- total_variance(sample, rowsum(found$rows$influence[, tested, drop = FALSE], own))
  slopes <- found$estimates[tested]
  worst <- found$kept[tested][which.max(slopes^2 / diag(covariance))] - length(columns) - 1L
  c(allow_for_clusters(wald_test(slopes, covariance, seq_along(tested)), fit), worst = names(columns)[worst])
}

# Follow-up cut at the quintiles of the weighted events: each piece's `subject`, its `period` from 0, and its
# `times`.
regress_periods <- function(times, weights) {
  events <- which(times$events == 1L)
  events <- events[order(times$exit[events])]
  shares <- cumsum(weights[events]) / sum(weights[events])
  cuts <- unique(times$exit[events[findInterval(1:4 / 5, shares, left.open = TRUE) + 1L]])
  # An event may be at time zero.
  entry <- times$entry %||% rep(-1, length(weights))
  first <- findInterval(entry, cuts)
  last <- findInterval(times$exit, cuts, left.open = TRUE)
  subject <- rep(seq_along(first), last - first + 1L)
  period <- sequence(last - first + 1L, first)
  list(subject = subject, period = period, times = list(
    entry = pmax(entry[subject], c(-Inf, cuts)[period + 1L]),
    exit = pmin(times$exit[subject], c(cuts, Inf)[period + 1L]),
    events = times$events[subject] * (period == last[subject]), strata = times$strata[subject]
  ))
}
