# The checks of a time-dependent ROC analysis.

with_horizon_checks <- function(fit, selection) {
  horizon <- fit$weighting$horizon
  selection$units <- NULL
  unreached <- find_unchosen(selection)
  # Fitted chances tell a region that nobody reached from one that lies on a rule's floor.
  if (length(unreached$regions) > 0L) {
    unreached <- find_unchosen(with_chances(choose_chances(selection, NULL)))
  }
  fit$unreached <- unreached$regions
  reached <- fit$horizon$counts[["reached"]]
  stranded <- horizon$followed$stranded
  fit$checks <- bind_checks(
    overlap_check(unreached, fit$size, "Choose an earlier `horizon`, or leave them out with `subset`."),
    check_row(
      c(horizon_reached = "Subjects followed to the horizon"), reached, NA,
      reached >= horizon_limits[["reached"]],
      paste0(
        "Only ", count_of(reached, "subject"),
        " reached the `horizon`, too few to stand for the censored. Choose an earlier one."
      ),
      "late_horizon"
    ),
    check_row(
      c(horizon_stranded = "Share whose like never reach the horizon"), stranded, NA,
      stranded <= horizon_limits[["stranded"]],
      paste0(
        "About ", format_percent(stranded),
        " of the subjects were free of events when follow-up all but ended for ",
        "those like them, so their outcomes are extrapolated. Choose an earlier `horizon`."
      ),
      "late_horizon"
    ),
    if (!is.null(horizon$known)) {
      selection[c("type", "chances")] <- list("known", horizon$known)
      total_weight_check(selection, "verification")
    } else if (!is_automatic(fit$working$verification)) {
      censoring_check(fit)
    }
  )
  fit
}

# A user-specified model of censoring, or none, against the automatic one.
censoring_check <- function(fit) {
  own <- fit$weighting$horizon
  automatic <- own[intersect(c("ranking", "exits", "outcome"), names(own))]
  automatic$censoring <- automatic_chances(fit_selection(fit)[c("sample", "codes", "variables")])
  other <- with_models(fit, horizon = automatic)
  df <- max(length(automatic$censoring$names) - max(length(own$censoring$names), 1L), 1L)
  test <- chi_squared_test(max(2 * (other$weighting$horizon$followed$gain - own$followed$gain), 0), df)
  shift <- if (test$p.value < selection_levels[["suspect"]]) headline_shift(fit, other) else 0
  check_row(
    c(selection_model = "Fit of the censoring model"), test$statistic, test$p.value, shift < least_shift,
    paste0(
      "`verification` does not describe who was censored (p ", format_p(test$p.value),
      "), and a penalised spline model, chosen automatically, ",
      "moves ", describe_shift(shift),
      ". Leave it out, and list the other variables in `covariates`."
    )
  )
}

# Censoring may follow the date of entry, which does no harm unless that predicts the event too. The time of
# another endpoint is the time of censoring over again.
#' @export
clear_column.vb_roc <- function(fit, kind, column) { # nolint: object_name_linter.
  horizon <- fit$weighting$horizon
  if (is.null(horizon) || kind != "verified") {
    return(NULL)
  }
  rows <- abs(horizon$ranking)
  values <- column[fit$rows][rows]
  exits <- horizon$exits[rows]
  if (!is_nominal(values)) {
    values <- rank(as.double(values), na.last = "keep")
    censored <- which(exits == 0L & !is.na(values))
    if (isTRUE(suppressWarnings(stats::cor(rank(values[censored]), seq_along(censored))) > 0.8)) {
      return("after")
    }
    values <- ceiling(3 * values / length(values))
  }
  # The log-rank test.
  counts <- subject_counts(fit$sample)[rows]
  events <- counts * (exits == 1L)
  sums <- rowsum(
    cbind(events, counts * cumsum(events / rev(cumsum(rev(counts))))), match(values, unique(values))
  )
  statistic <- sum((sums[, 1L] - sums[, 2L])^2 / sums[, 2L], na.rm = TRUE)
  if (isTRUE(chi_squared_test(statistic, nrow(sums) - 1L)$p.value > 0.05)) "harmless"
}
