# Rows that lack a marker or a covariate of the model. Being complete is one more stage of selection.

# The frame with the stage of being complete, if it dropped more than a few rows. Under `incomplete =
# "weight"` its rows also weigh one over their chance of being so. Dropping does no harm if it follows only
# the variables of the `harmless` formulas. `outcome` is a partly known outcome's formula, and `response` has
# the parts of any Surv().
weigh_incomplete <- function(frame, incomplete, harmless = list(), outcome = NULL, response = NULL) {
  before <- frame$before
  weighs <- identical(incomplete, "weight")
  if (is.null(before) || !(weighs || mean(before$complete) < 0.99)) {
    return(frame)
  }
  frame$before[c("spans", "harmless", "outcome")] <- list(
    if (!is.null(response$entry)) complete_spans(response, before$data), harmless, outcome
  )
  stage <- selection_before(frame, setdiff(before$known, before$gappy), before$complete)
  stage[c("stage", "places", "gappy", "weighs")] <- list("complete", before$rows, before$gappy, weighs)
  if (weighs) {
    frame$sample <- reweigh(frame$sample, 1 / stage$chances[before$complete])
    stage$assumes <- state_assumption(stage, NULL, "being complete", backticked(before$gappy))
  }
  frame$stages <- c(frame$stages, list(stage))
  frame
}

# How the `chosen` differ, in the columns `names`, from the other rows that there were `before` any were
# dropped.
selection_before <- function(frame, names, chosen) {
  before <- frame$before
  named <- named_columns(
    replace(frame, "outcomes", list(c(frame$outcomes, before$gappy))), data = before$data
  )
  values <- Filter(
    function(column) !is_nominal(column) || length(unique(column)) <= 200L, .subset(before$data, names)
  )
  selection <- read_selection(
    values, before$sample, ifelse(chosen, 1L, NA_integer_), spans = before$spans, named = named
  )
  with_chances(choose_chances(selection, NULL))
}

complete_spans <- function(response, data) {
  times <- lapply(response[c("entry", "exit")], function(time) as.double(formula_value(time, data)))
  if (!anyNA(times, recursive = TRUE)) c(times, list(response = unlist(lapply(response, all.vars))))
}

# Whether being complete depends on a partly known outcome beyond what is known of everyone, by a score test
# among the verified that weighs each by one over its chance. `NULL` if there is no such outcome.
outcome_dependence <- function(frame, stage) {
  before <- frame$before
  truth <- if (!is.null(before$outcome)) formula_value(before$outcome, before$data)
  verified <- !is_blank(truth)
  if (all(verified)) {
    return(NULL)
  }
  weights <- replace(1 / selection_before(frame, before$known, verified)$chances, !verified, 0)
  counts <- subject_counts(stage$sample)
  values <- replace(double(length(verified)), verified, rank(xtfrm(truth[verified])))
  values <- values - stats::weighted.mean(values, counts * weights)
  scores <- weights * (before$complete - stage$chances) * values
  chi_squared_test(sum(counts * scores)^2 / max(total_variance(stage$sample, scores), 1e-300), 1)
}

with_incomplete_checks <- function(fit, frame) {
  stage <- stages_of(fit, "complete")[[1L]]
  gappy <- backticked(stage$gappy, "or")
  outcome <- outcome_dependence(frame, stage)
  checks <- bind_checks(
    if (stage$weighs) {
      overlap_check(
        find_unchosen(stage), subjects_in(chosen_level(stage)$sample),
        paste(
          "Leave them out with `subset`. If only a sample was measured, give its rows alone, as a",
          "design from `survey::svydesign()` with their strata and weights."
        ),
        what = c(
          overlap_complete = "Complete rows: share with none like them",
          paste("Complete values of", gappy, "exist for")
        )
      )
    } else {
      dropping_check(fit, frame, dependence_test(stage, frame$before$harmless, FALSE), gappy)
    },
    if (!is.null(outcome)) {
      check_row(
        c(incomplete_by_outcome = "Incomplete rows against the verified outcome"), outcome$statistic,
        outcome$p.value, outcome$p.value >= selection_levels[["alone"]],
        paste0(
          "Among the verified, the rows that lack ", gappy, " differ from the rest in `",
          expression_label(frame$before$outcome[[2L]]), "` (p ", format_p(outcome$p.value),
          "), beyond what is known of everyone. Unless the missing values themselves ",
          "predict verification, the result describes only the complete rows, and weighting cannot mend that."
        ),
        "incomplete_by_outcome"
      )
    }
  )
  warn_checks(checks)
  if (nrow(checks) > 0L) fit$checks <- bind_checks(fit[["checks"]], checks)
  fit
}

dropping_check <- function(fit, frame, test, gappy) {
  if (!is.null(test) && test$df > 0) {
    shift <- if (test$p.value < selection_levels[["suspect"]]) {
      shift_on_refit(fit, list(incomplete = "weight"), reopened(unchecked(frame)))
    } else {
      0
    }
    check_row(
      c(dropped_rows = "Dropping incomplete rows"), test$statistic, test$p.value, shift < least_shift,
      paste0(
        "Whether a row lacks ", gappy, " depends on ", backticked(test$others, "or"), " (p ",
        format_p(test$p.value), "), so dropping those rows moves ", describe_shift(shift),
        ". Use `incomplete = \"weight\"`."
      ),
      "incomplete"
    )
  }
}
