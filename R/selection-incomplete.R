# Rows that lack a marker or a covariate of the model. Being complete is one more stage of selection.

check_incomplete <- function(incomplete) {
  check_choice(incomplete %||% "drop", c("drop", "weight"), "incomplete")
}

# The frame with the `completeness` that with_selection() checks. Under `incomplete = "weight"` its rows also
# weigh one over their chance of being complete. Dropping does no harm if it follows only the variables of the
# `harmless` formulas. `outcome` is a partly known outcome's formula, and `response` has the parts of any
# Surv().
weigh_incomplete <- function(frame, incomplete, harmless = list(), outcome = NULL, response = NULL) {
  before <- frame$before
  weighs <- identical(incomplete, "weight")
  if (is.null(before) || !(weighs || (runs_checks() && mean(before$complete) < 0.99))) {
    return(frame)
  }
  spans <- if (!is.null(response$entry)) complete_spans(response, before$data)
  read <- function(names, chosen) {
    values <- Filter(
      function(column) !is_nominal(column) || length(unique(column)) <= 200L, before$data[names]
    )
    read_selection(as.list(values), before$sample, ifelse(chosen, 1L, NA_integer_), spans = spans)
  }
  selection <- read(setdiff(before$known, before$gappy), before$complete)
  selection <- with_chances(choose_chances(selection, NULL))
  frame$completeness <- list(selection = selection, gappy = before$gappy)
  if (weighs) {
    frame <- with_survey_complete(frame, FALSE)
    frame$sample$weights <- (frame$sample$weights %||% 1) / selection$chances[before$complete]
    frame$completeness$assumes <- state_assumption(
      selection, NULL, "being complete", backticked(before$gappy)
    )
  } else {
    frame$completeness$test <- dependence_test(selection, harmless)
  }
  frame$completeness$outcome <- outcome_dependence(outcome, before, read, selection)
  frame
}

# The test of whether being complete depends on a partly known outcome, if there is one.
outcome_dependence <- function(outcome, before, read, selection) {
  truth <- if (!is.null(outcome) && runs_checks()) formula_value(outcome, before$data)
  if (any(is_blank(truth))) {
    verification <- with_chances(choose_chances(read(before$known, !is_blank(truth)), NULL))
    c(hidden_dependence_test(truth, verification, selection), list(name = expression_label(outcome[[2L]])))
  }
}

complete_spans <- function(response, data) {
  times <- lapply(response[c("entry", "exit")], function(time) as.double(formula_value(time, data)))
  if (!anyNA(times, recursive = TRUE)) c(times, list(response = unlist(lapply(response, all.vars))))
}

# Whether being complete depends on the `truth` beyond what is known of everyone, by a score test among the
# verified that weighs each by one over its chance.
hidden_dependence_test <- function(truth, verification, completeness) {
  rows <- which(!is.na(verification$codes))
  weights <- 1 / verification$chances[rows]
  counts <- completeness$sample$counts[rows] %||% 1
  values <- rank(xtfrm(truth[rows]))
  scores <- weights * ((!is.na(completeness$codes[rows])) - completeness$chances[rows]) *
    (values - stats::weighted.mean(values, counts * weights))
  clusters <- completeness$sample$clusters[rows]
  variance <- if (is.null(clusters)) sum(counts * scores^2) else sum(rowsum(counts * scores, clusters)^2)
  chi_squared_test(sum(counts * scores)^2 / max(variance, 1e-300), 1)
}

incomplete_checks <- function(fit, completeness) {
  if (is.null(completeness)) {
    return(NULL)
  }
  gappy <- backticked(completeness$gappy, "or")
  outcome <- completeness$outcome
  bind_checks(
    if (is.null(completeness$assumes)) {
      dropping_check(fit, completeness$test, gappy)
    } else {
      selection <- completeness$selection
      level <- chosen_level(selection)
      overlap_check(
        find_unchosen(selection), sum(level$sample$counts %||% level$sample$rows),
        "Leave them out with `subset`.",
        what = c("Complete rows: share with none like them", paste("Complete values of", gappy, "exist for"))
      )
    },
    if (!is.null(outcome)) {
      check_row(
        "Incomplete rows against the verified outcome", outcome$statistic, outcome$p.value,
        outcome$p.value >= selection_levels[["alone"]],
        paste0(
          "Among the verified, the rows that lack ", gappy, " differ from the rest in `", outcome$name,
          "` (p ",
          format_p(outcome$p.value),
          "), beyond what is known of everyone. Unless the missing values themselves ",
          "guided verification, the result describes only the complete rows, and weighting cannot mend that."
        ),
        "incomplete_by_outcome"
      )
    }
  )
}

dropping_check <- function(fit, test, gappy) {
  if (!is.null(test) && test$df > 0) {
    shift <- if (test$p.value < selection_levels[["suspect"]]) {
      shift_on_refit(fit, list(incomplete = "weight"))
    } else {
      0
    }
    check_row(
      "Dropping incomplete rows", test$statistic, test$p.value, shift < least_shift,
      paste0(
        "Whether a row lacks ", gappy, " depends on ", backticked(test$others, "or"), " (p ",
        format_p(test$p.value),
        "), so dropping those rows moves the result by ", in_errors(shift), ". Use `incomplete = \"weight\"`."
      ),
      "incomplete"
    )
  }
}
