# What vb_report() says of vb_hazards(), vb_cuminc() and vb_misclassification().

# Each row's cause, by the name that the fit gives it.
hazards_cause_names <- function(formula, fit) {
  values <- hazards_cause_values(outcome_formula(formula), fit_rows(fit))
  found <- unique(values)
  as.character(found)[match(values, found)]
}

#' @export
study_flow.vb_competing <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  truth <- fit$arguments$truth
  recorded <- flow_values(fit$arguments$formula, fit)
  found <- if (!is.null(truth)) flow_values(truth, fit)
  # Unless events can be missed, the censored have nothing to validate.
  eligible <- isTRUE(fit[["missed_events"]]) | hazards_cause_names(fit$arguments$formula, fit) != fit$censored
  list(
    group = recorded, truth = if (!is.null(found)) droplevels(replace(found, !eligible, NA)),
    eligible = eligible, ineligible = "Censored, with nothing to validate",
    noun = "with a recorded event", words = c("Validated", "Not validated"), hidden = all.vars(truth[[2L]])
  )
}

#' @export
study_flow.vb_cuminc <- study_flow.vb_competing # nolint: object_name_linter.

hazards_method_words <- c(
  robust = "Doubly robust", ml = "Maximum likelihood", predictive = "Predictive values",
  plugin = "Plug-in probabilities", naive = "The records as they stand"
)

hazards_report <- function(fit, title, model, methods, level) {
  how <- c(
    robust = doubly_robust_words,
    ml = "by maximising the joint likelihood of the true and the recorded causes (Gravel 2015; Mpofu 2020)",
    predictive = "by sharing each unvalidated event among the causes by its predictive values (Mpofu 2020)",
    plugin = "with separately estimated or known probabilities of misclassification (Mpofu 2020)"
  )
  corrected <- fit$method != "naive"
  list(
    title = title, facts = hazards_facts(fit), guideline = "RECORD",
    sentences = c(
      paste0(
        model, ". The outcome (",
        column_words(fit, expression_label(outcome_formula(fit$arguments$formula)[[2L]])),
        ") had ", if (length(fit$causes) == 1L) "one kind of event, coded " else "the competing causes ",
        list_all(paste0("\"", fit$causes, "\"")), "."
      ),
      if (corrected) {
        paste0("We corrected for misclassification of the recorded causes ", how[[fit$method]], ".")
      } else {
        "The recorded causes were taken as true."
      },
      if (corrected) hazards_model_sentences(fit),
      if (length(fit[["assumed"]]) > 0L) {
        paste0("A record of ", quoted(fit$assumed, "or"), " was taken as right.")
      },
      if (isTRUE(fit[["missed_events"]])) {
        "Subjects recorded as censored could have had an event that was missed."
      },
      if (corrected && isTRUE(fit$arguments[["false_events"]])) "A recorded event could be false."
    ),
    counts = c(hazards_events_sentence(fit), follow_up_sentence(fit)),
    methods = method_changes(hazards_method_words[methods]), uncorrected = hazards_method_words[["naive"]],
    corrected = corrected, meaning = "takes the recorded causes as true",
    further = record_blocks(fit, level)
  )
}

hazards_model_sentences <- function(fit) {
  if (fit$method != "robust") {
    terms <- if (is.null(fit$borrowed)) {
      column_words(fit, deparse1(fit$arguments$truth[[3L]]), products = TRUE)
    }
    return(c(
      if (!is.null(fit$borrowed)) {
        paste0("Those probabilities were: ", hazards_describe_borrowed(fit$borrowed), ".")
      },
      if (!is.null(terms)) {
        paste0(
          if (fit$method == "ml") {
            "The record, given the true cause,"
          } else {
            "The true cause, given the record,"
          },
          " followed a logistic regression on ", if (terms == "1") "a constant" else terms, "."
        )
      }
    ))
  }
  chosen <- Filter(length, fit[["chosen"]])
  selections <- stages_of(fit, "verified")
  unlist(Map(names(chosen), chosen, USE.NAMES = FALSE, f = function(record, own) {
    c(
      selection_sentence(
        paste0("Among events recorded as \"", record, "\", the sampling probability"),
        described_model(own[["sampling"]], as_sampling(fit$arguments[["sampling"]])), fit,
        Find(function(selection) identical(selection$among, record), selections)
      ),
      paste0(
        "The probability of each true cause was ", model_words(described_model(own[["truth"]]), fit), "."
      )
    )
  }))
}

hazards_events_sentence <- function(fit) {
  paste0(
    "The records show ", list_all(paste0(format_count(fit$events), " events of cause \"", fit$causes, "\"")),
    "; the other ", format_count(fit$size - sum(fit$events)), " had none."
  )
}

hazards_interval_sentence <- function(fit) {
  c(
    if (isFALSE(fit$borrowed$known)) {
      "They include the uncertainty of the probabilities of misclassification."
    },
    if (fit$method == "robust") own_intervals_sentence
  )
}

# For each cause, the accuracy of recording it, among those who could be validated.
#' @export
record_pairs.vb_competing <- function(fit) { # nolint: object_name_linter.
  flow <- study_flow(fit)
  if (is.null(flow$truth) || fit$method == "naive" || length(fit$causes) > 6L) {
    return(NULL)
  }
  recorded <- hazards_cause_names(fit$arguments$formula, fit)
  truth <- replace(hazards_cause_names(fit$arguments$truth, fit), is.na(flow$truth), NA)
  trusted <- recorded %in% fit[["assumed"]]
  truth[trusted] <- recorded[trusted]
  sides <- lapply(fit$arguments[c("formula", "truth")], function(formula) outcome_formula(formula)[[2L]])
  # With two values the record says no more than whether it is this cause.
  omitted <- if (length(unique(recorded[flow$eligible])) <= 2L) all.vars(sides$formula)
  causes <- if (length(unique(stats::na.omit(c(recorded[flow$eligible], truth)))) == 2L) 1L else TRUE
  lapply(fit$causes[causes], function(cause) {
    list(
      truth = truth == cause, record = recorded == cause, omitted = omitted, rows = flow$eligible,
      said = list(name = expression_label(sides$formula), value = cause),
      meant = list(name = expression_label(sides$truth), value = cause)
    )
  })
}

#' @export
record_pairs.vb_cuminc <- record_pairs.vb_competing # nolint: object_name_linter.

hazards_curve_figure <- function(fit, level) {
  list(figure = list(fit, level = level), caption = c(
    "The cumulative incidence of each cause.",
    if (fit$method != "naive") "Solid lines are corrected, and dashed ones are uncorrected.",
    paste("The shading holds pointwise", format_level(level), "confidence intervals.")
  ))
}

#' @export
report_parts.vb_hazards <- function(fit, cuts, level, times = NULL, newdata = NULL, ...) { # nolint.
  ratios <- any(hazards_is_ratio(fit))
  what <- if (ratios) "hazard ratio" else "coefficient"
  shape <- hazards_baseline_words[[fit$baseline]]
  model <- paste0(
    "We fitted a proportional hazards model of each cause-specific hazard on ", describe_covariates(fit),
    ", with ",
    if (hazards_is_cox(fit)) {
      "Cox's partial likelihood and Efron's method for ties"
    } else {
      paste(shape, "baseline hazards")
    },
    if (fit$baseline == "spline") paste(" of", length(fit$knots), "knots")
  )
  methods <- if (hazards_is_cox(fit)) c("robust", "naive") else c("ml", "predictive", "plugin", "naive")
  parts <- hazards_report(fit, hazards_title(fit), model, methods, level)
  if (!is.null(times)) parts$further <- c(hazards_risk_blocks(fit, times, newdata, level), parts$further)
  c(parts, if (!ratios) hazards_curve_figure(fit, level), list(
    takes = c("times", if (!is.null(times)) "newdata"), what = paste0(upper_first(what), "s"),
    ratios = ratios,
    intervals = c(
      wald_sentence(ratios, if (fit$method == "robust") "sandwich"), hazards_interval_sentence(fit)
    ),
    note = interaction_note(fit),
    estimates = function(one) coefficient_rows(tidy(one, level, exponentiate = ratios), one, what)
  ))
}

hazards_risk_blocks <- function(fit, times, newdata, level) {
  rows <- function(one) {
    table <- predict(one, newdata, times, "cuminc", level)
    values <- Map(function(name, column) paste(column_words(fit, name), "=", column), names(newdata), newdata)
    block <- if (length(values) > 0L) do.call(paste, c(unname(values), sep = ", "))[table$row] else ""
    labels <- paste0("Cause ", table$term, ", by time ", signif(table$time, 4L))
    report_rows(table, paste(block, labels), block = block, row = labels)
  }
  naive <- hazards_comparator(fit)
  found <- with_warnings(lapply(Filter(length, list(fit, Uncorrected = naive)), rows))
  names(found$value)[[1L]] <- if (fit$method == "naive") "Estimate" else "Corrected"
  estimate_blocks(
    found$value, interval_caption("The risk of each cause", level), warning_note(found$warnings)
  )
}

#' @export
report_parts.vb_cuminc <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  estimates <- function(one) {
    table <- tidy(one, unique(fit$incidence$keys$time), level)
    block <- if (length(fit$groups) > 1L) as.character(table$group) else ""
    names <- gregexpr("(?<=^|, )[^=,]+=", block, perl = TRUE)
    regmatches(block, names) <- lapply(regmatches(block, names), function(own) {
      paste0(column_words(fit, sub("=$", "", own)), " = ", recycle0 = TRUE)
    })
    labels <- paste0("Incidence of cause ", table$term, " by time ", signif(table$time, 4L))
    rows <- report_rows(
      table, paste0(labels, ifelse(nzchar(block), paste0(" (", block, ")"), "")), block = block, row = labels
    )
    rows[table$time > 0 | all(table$time == 0), ]
  }
  model <- "We estimated the cumulative incidence of each cause nonparametrically (Aalen-Johansen)"
  parts <- hazards_report(fit, hazards_cuminc_title(fit), model, c("robust", "plugin", "naive"), level)
  c(parts, hazards_curve_figure(fit, level), list(
    estimates = estimates, what = "Cumulative incidence",
    intervals = c(
      paste0("We give Wald confidence intervals", if (fit$method != "plugin") ", on the logit scale", "."),
      hazards_interval_sentence(fit)
    )
  ))
}

#' @export
report_parts.vb_misclassification <- function(fit, cuts, level, ...) { # nolint
  words <- c(pseudo = "Pseudo-likelihood", ml = "Maximum likelihood", validated = "Validated subjects only")
  estimates <- function(one) {
    labels <- coefficient_labels(one)
    table <- tidy(one, level)
    block <- paste("True", lower_first(labels$block), recycle0 = TRUE)
    report_rows(
      table, labels$label, paste0("coefficient for ", lower_first(block), " (", labels$within, ")"),
      !is.na(table$std.error), block = block, within = labels$within, row = labels$row,
      reference = labels$reference
    )
  }
  list(
    title = hazards_title(fit), facts = hazards_facts(fit), guideline = "RECORD",
    sentences = paste0(
      "Logistic regression related the probability of a wrong record, given the true cause, to ",
      describe_covariates(fit),
      if (fit$method == "validated") {
        ", in the validated alone."
      } else {
        paste0(", by ", tolower(words[[fit$method]]), " (Mpofu 2020).")
      }
    ),
    intervals = wald_sentence(FALSE), counts = hazards_events_sentence(fit),
    estimates = estimates, what = "Coefficients of the log odds of a wrong record",
    methods = method_changes(words),
    uncorrected = words[["validated"]], meaning = "uses the validated subjects alone",
    corrected = fit$method != "validated"
  )
}
