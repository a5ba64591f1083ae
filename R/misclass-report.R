# What vb_report() says of vb_2x2() and vb_logistic().

#' @export
study_flow.vb_2x2 <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  formula <- fit$arguments$formula
  validated <- is.null(fit[["rates"]])
  list(
    group = flow_values(if (validated) fit$arguments$recorded else formula, fit),
    truth = if (validated) flow_values(formula, fit), words = c("Validated", "Not validated"),
    hidden = all.vars(formula[[2L]])
  )
}

#' @export
study_flow.vb_logistic <- study_flow.vb_2x2 # nolint: object_name_linter.

misclass_report <- function(fit, level, methods, model) {
  words <- c(
    robust = "Doubly robust", ml = "Maximum likelihood", ivw = "Inverse-variance weighting",
    matrix = "Matrix method", validated = "Validated subjects only", naive = "The record as it stands"
  )
  rated <- !is.null(fit[["rates"]])
  how <- c(
    ml = "by maximising the joint likelihood of the true and the recorded outcome (Gravel 2015)",
    ivw = "by inverse-variance weighting (Gravel 2015)", matrix = "by the matrix method (Gravel 2015)",
    validated = "by using the validated subjects alone",
    rates = if (rated) {
      paste0(
        "by quantitative bias analysis, with error rates from elsewhere (", describe_rates(fit$rates$table),
        ")"
      )
    }
  )
  record <- column_words(fit, fit$labels$recorded$name)
  list(
    title = misclass_title(fit), guideline = "RECORD", ratios = TRUE,
    sentences = c(
      model,
      if (fit$method == "naive") {
        paste0("The record, ", record, ", was taken as true.")
      } else if (fit$method == "robust") {
        c(
          paste0(
            "We had the true outcome only for a validated sample (two-phase sampling), and for everyone the ",
            "error-prone ", record, "."
          ),
          if (length(fit$robust$partial) > 0L) weighting_sentences(fit$robust, fit)
        )
      } else {
        paste0("We corrected for misclassification in the record, ", record, ", ", how[[fit$method]], ".")
      },
      if (fit$method == "ml" && inherits(fit, "vb_logistic")) {
        terms <- column_words(fit, deparse1(fit$arguments$recorded[[3L]]), products = TRUE)
        paste0("The record followed a logistic regression on ", terms, ".")
      }
    ),
    intervals = misclass_interval_sentence(fit), counts = misclass_events_sentence(fit),
    methods = method_changes(words[if (rated) "naive" else methods]), uncorrected = words[["naive"]],
    corrected = fit$method != "naive", meaning = paste("takes", record, "as true"),
    further = if (fit$method != "naive" && !isTRUE(fit[["rates"]]$ratios_only)) {
      c(
        prevalence_blocks(fit, misclass_event(fit), level, fit$method != "validated"),
        record_blocks(fit, level)
      )
    }
  )
}

# The label of the outcome. Without validation it is known only through its record.
misclass_event <- function(fit) {
  fit$labels[["truth"]] %||% replace(
    fit$labels$recorded, "name", paste("the outcome recorded as", fit$labels$recorded$name)
  )
}

misclass_interval_sentence <- function(fit) {
  if (fit$method == "rates") {
    return(paste(
      "Confidence intervals combine the sampling error with the Wilson limits of each rate that was counted,",
      "by squaring and adding. That construction is the software's own."
    ))
  }
  table <- inherits(fit, "vb_2x2")
  errors <- sqrt(diag(fit$covariance))[!is.na(fit$coefficients)]
  profiled <- any(misclass_needs_profile(fit, errors, NULL)) && !is.null(fit[["parameters"]])
  c(
    if (table) {
      "We give Wald confidence intervals, on the log scale for ratios and the logit scale for risks."
    } else {
      wald_sentence(TRUE, if (fit$method == "robust" || sample_has(fit$sample, "clusters")) "sandwich")
    },
    if (fit$method == "robust") own_intervals_sentence,
    if (profiled) "Where the likelihood was far from quadratic, they are from the profile likelihood instead."
  )
}

misclass_events_sentence <- function(fit) {
  flow <- study_flow(fit)
  counts <- count_flow(fit, flow)
  recorded <- counts$groups == event_label(fit$labels$recorded, fit)
  paste0(
    "The event was recorded in ", format_count(sum(counts$subjects[recorded])),
    if (!is.null(flow$truth)) {
      paste(", and was found in", format_count(fit$verified[[2L]]), "of the validated")
    }, "."
  )
}

#' @export
report_parts.vb_2x2 <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  exposure <- replace(fit$labels$exposure, "name", column_words(fit, fit$labels$exposure$name))
  rows <- function(one, keep) {
    table <- tidy(one, level, exponentiate = TRUE)[keep, ]
    report_rows(
      table, measure_labels(table$term, exposure = exposure), drawn = endsWith(table$term, "_ratio")
    )
  }
  model <- c(
    paste0(
      "We compared the risk of ", describe_outcome(misclass_event(fit), fit), " between two groups of ",
      exposure$name, ": ", exposure$levels[[2L]], " against ", exposure$levels[[1L]], "."
    ),
    if (fit$method %in% c("ml", "ivw", "matrix")) {
      c(
        `non-differential` = "The record's sensitivity and specificity were taken to be the same in both.",
        additive = "The odds of a record could differ between them by one factor, whatever the truth.",
        differential = "The record's sensitivity and specificity could differ between them."
      )[[fit$error]]
    }
  )
  parts <- misclass_report(fit, level, c("ml", "ivw", "matrix", "validated", "naive"), model)
  if (length(fit$estimates) > 5L) {
    parts$further <- c(
      parts$further, further_estimates("The fit's own error rates", level, rows(fit, -(1:5)))
    )
  }
  contrast <- contrast_label(exposure$name, exposure$levels[[2L]], exposure$levels[[1L]])
  c(parts, list(
    facts = misclass_table_facts(fit), what = paste0("Measures of effect (", contrast, ")"),
    caption = "Ratios",
    estimates = function(one) rows(one, if (isTRUE(fit[["rates"]]$ratios_only)) 2L else 1:5)
  ))
}

#' @export
report_parts.vb_logistic <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  what <- misclass_ratio_name(fit)
  model <- paste0(
    "We estimated ", what, "s by ", if (what == "odds ratio") "logistic" else "log-linear", " regression of ",
    describe_outcome(misclass_event(fit), fit), " on ", describe_covariates(fit), "."
  )
  parts <- misclass_report(fit, level, c("robust", "ml", "validated", "naive"), model)
  c(parts, list(
    facts = misclass_logistic_facts(fit), what = paste0(upper_first(what), "s"), note = interaction_note(fit),
    estimates = function(one) coefficient_rows(tidy(one, level, exponentiate = TRUE), one, what)
  ))
}

#' @export
record_pairs.vb_2x2 <- function(fit) { # nolint: object_name_linter.
  if (fit$method != "naive" && is.null(fit[["rates"]])) {
    flow <- study_flow(fit)
    side <- function(label) list(name = label$name, value = label$levels[[2L]])
    list(list(
      truth = flow$truth == event_label(fit$labels$truth, fit),
      record = flow$group == event_label(fit$labels$recorded, fit), said = side(fit$labels$recorded),
      meant = side(fit$labels$truth), omitted = all.vars(fit$arguments$recorded[[2L]])
    ))
  }
}

#' @export
record_pairs.vb_logistic <- record_pairs.vb_2x2 # nolint: object_name_linter.
