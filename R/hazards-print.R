# Printing fits of vb_hazards() and vb_misclassification().

hazards_describe_events <- function(fit) {
  paste0(
    enumerate(paste0(format_count(fit$events), " \"", fit$causes, "\""), most = hazards_max_causes), "; ",
    format_count(fit$size - sum(fit$events)), " censored (\"", fit$censored, "\")"
  )
}

hazards_describe_validation <- function(fit) {
  if (!is.null(fit[["table"]])) {
    real <- fit$table[seq_along(fit$causes), , drop = FALSE]
    paste0(
      count_of(fit$verified, "subject"),
      if (length(fit$causes) > 1L) {
        paste(";", format_count(sum(real) - sum(diag(real))), "with a wrong cause")
      },
      if (isTRUE(fit$missed_events)) paste(";", count_of(fit$missed, "missed event")),
      if (!is.null(fit[["false_events"]])) paste(";", count_of(fit$false_events, "false event")),
      if (length(fit$assumed) > 0L) paste(";", quoted(fit$assumed), "taken as recorded")
    )
  }
}

hazards_describe_borrowed <- function(borrowed) {
  if (!is.null(borrowed)) {
    variance <- if (borrowed$internal) "here (stacked variance)" else "elsewhere (variance added)"
    paste(c(borrowed$source, if (!borrowed$known) variance), collapse = " ")
  }
}

hazards_describe_chosen <- function(chosen) {
  chosen <- Filter(length, chosen)
  if (length(chosen) > 0L) {
    each <- function(model) printed_words(vapply(chosen, `[[`, "", model))
    paste0(
      "if recorded as \"", names(chosen), "\", the cause: ", each("truth"), "; validation: ",
      each("sampling"), collapse = ". And "
    )
  }
}

hazards_assumption <- function(fit) {
  if (!is.null(fit$borrowed)) {
    return("the classification probabilities hold for all these subjects")
  }
  switch(fit$method,
    naive = "no misclassification", validated = "validation does not depend on either cause",
    "validation depends only on the recorded cause and the modelled covariates"
  )
}

hazards_facts <- function(fit) {
  c(
    Subjects = describe_subjects(fit), Recorded = hazards_describe_events(fit),
    Validated = hazards_describe_validation(fit), Errors = hazards_describe_borrowed(fit$borrowed),
    Models = hazards_describe_chosen(fit[["chosen"]]),
    Strata = if (!is.null(fit[["strata"]])) {
      paste0(format_count(length(fit$strata$labels)), ", by ", deparse1(fit$strata$formula[[2L]]))
    },
    selection_facts(fit, hazards_assumption(fit)), Checks = format_checks(fit[["checks"]]),
    Warning = describe_searches(fit$convergence$termination)
  )
}

hazards_baseline_words <- c(weibull = "Weibull", exponential = "exponential", spline = "spline", cox = "Cox")

hazards_title <- function(fit) {
  if (inherits(fit, "vb_misclassification")) {
    how <- c(
      pseudo = "by pseudo-likelihood", ml = "by maximum likelihood", validated = "from the validated alone"
    )
    return(paste("Misclassification of causes,", how[[fit$method]]))
  }
  how <- c(
    ml = "corrected by maximum likelihood", predictive = "corrected by predictive values",
    plugin = "corrected by plug-in probabilities", naive = "not corrected", robust = "doubly robust"
  )
  paste0("Cause-specific ", hazards_baseline_words[[fit$baseline]], " hazards, ", how[[fit$method]])
}

# Which of a fit's coefficients belong to covariates.
hazards_is_ratio <- function(fit) {
  width <- length(fit$coefficients) / max(length(fit$blocks), 1L)
  rep(seq_len(width) %in% which(hazards_assign(fit) > 0L), length(fit$blocks))
}

hazards_ratios <- function(fit, level) {
  if (!is.null(fit) && any(hazards_is_ratio(fit))) {
    tidy(fit, level, exponentiate = TRUE)[hazards_is_ratio(fit), ]
  }
}

# The uncorrected fit to the same subjects, or `NULL` if there is none.
hazards_comparator <- function(fit) {
  method <- if (inherits(fit, "vb_misclassification")) "validated" else "naive"
  if (fit$method != method) quietly(rival_fit(fit, method = method))
}

hazards_beside <- function(table, other, name) {
  table <- tidy(table)
  table$statistic <- NULL
  if (!is.null(other)) table[[name]] <- other$estimate[match(table$term, other$term)]
  table
}

hazards_odds_title <- function(fit) {
  paste0("Log odds of being recorded wrongly", if (length(fit$causes) == 2L) ", for each true cause")
}

#' @export
print.vb_competing <- function(x, digits = 4L, ...) {
  print_header(hazards_title(check_fit(x, argument = "x")), hazards_facts(x))
  if (hazards_is_cox(x) && length(x$coefficients) == 0L) {
    write_wrapped(c("", "The model has no covariates. `predict()` gives its incidence."))
  } else if (length(x$coefficients) == 0L) {
    write_wrapped(c("", "Each true cause was always recorded alike, so there is nothing to estimate."))
  } else if (inherits(x, "vb_misclassification")) {
    print_coefficients(tidy(x), x, digits, hazards_odds_title(x))
  } else if (any(hazards_is_ratio(x))) {
    print_coefficients(hazards_ratios(x, 0.95), x, digits, with_intervals("Hazard ratios"))
  } else {
    print_coefficients(tidy(x), x, digits, with_intervals("Coefficients"))
  }
  invisible(x)
}

#' Summaries of competing-risks fits
#'
#' `summary()` sets the corrected estimates beside the uncorrected ones, or for a classification model beside
#' those from the validated events alone.
#'
#' @param object A fit from [vb_hazards()] or [vb_misclassification()].
#' @param level The confidence level.
#' @param ... Unused.
#' @return A list that prints as a report. For hazards it has the tables `ratios` and `baseline`, and
#'   `classification`, `missed` and `false_events` where those were estimated alongside. For a classification
#'   model it has `coefficients` and `validation`.
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_hazards(
#'   Surv(time, recorded) ~ male + cd4, traced,
#'   truth = truth ~ 1, baseline = "cox", trusted = "death"
#' )
#' summary(fit)$ratios
#' @export
summary.vb_hazards <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  naive <- hazards_comparator(check_fit(object, argument = "object"))
  ratios <- hazards_ratios(object, check_level(level))
  other <- function(model) {
    if (length(object$models[[model]]$coefficients) > 0L) {
      hazards_beside(tidy(object, level, model = model), NULL)
    }
  }
  baseline <- tidy(object, level)[!hazards_is_ratio(object), ]
  tables <- list(
    ratios = if (!is.null(ratios)) hazards_beside(ratios, hazards_ratios(naive, level), "naive"),
    baseline = if (nrow(baseline) > 0L) hazards_beside(baseline, if (!is.null(naive)) tidy(naive), "naive"),
    classification = other("classification"), missed = other("missed"), false_events = other("false_events")
  )
  titles <- c(
    paste(with_intervals("Hazard ratios", level), "(standard errors of their logs)"),
    "Baseline hazards", hazards_odds_title(object), "Log odds that an event is missed",
    "Hazard of a false event"
  )
  new_summary(hazards_title(object), hazards_facts(object), tables, titles)
}

#' @rdname summary.vb_hazards
#' @export
summary.vb_misclassification <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  validated <- hazards_comparator(check_fit(object, argument = "object"))
  tables <- list(
    coefficients = if (length(object$coefficients) > 0L) {
      hazards_beside(tidy(object, check_level(level)), if (!is.null(validated)) tidy(validated), "validated")
    },
    validation = plain_frame(c(list(truth = object$causes), matrix_columns(object$table)))
  )
  titles <- c(hazards_odds_title(object), "Events of known cause, with a column for each recorded cause")
  new_summary(hazards_title(object), hazards_facts(object), tables, titles)
}
