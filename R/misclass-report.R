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
    robust = doubly_robust_words("the true outcome"),
    ml = "by maximising the joint likelihood of the true and the recorded outcome (Gravel 2015)",
    ivw = "by inverse-variance weighting (Gravel 2015)", matrix = "by the matrix method (Gravel 2015)",
    validated = "by using the validated subjects alone",
    rates = if (rated) {
      paste0("with error rates from elsewhere (", describe_rates(fit$rates$table), ")")
    }
  )
  record <- fit$labels$recorded$name
  list(
    title = misclass_title(fit), guideline = "RECORD", ratios = TRUE,
    sentences = c(
      model,
      if (fit$method == "naive") {
        paste0("The record, ", record, ", was taken as true.")
      } else {
        paste0("We corrected for errors in the record, ", record, ", ", how[[fit$method]], ".")
      },
      if (fit$method == "robust") sampling_sentence(fit),
      if (fit$method == "ml" && inherits(fit, "vb_logistic")) {
        paste0("The model of the record was ", without_backticks(deparse1(fit$arguments$recorded)), ".")
      }
    ),
    intervals = misclass_interval_sentence(fit), counts = misclass_events_sentence(fit),
    references = switch(fit$method, robust = "Robins", ml = , ivw = , matrix = "Gravel"),
    methods = method_changes(words[if (rated) "naive" else methods]), uncorrected = words[["naive"]],
    corrected = fit$method != "naive", meaning = paste("takes", record, "as true"),
    further = if (fit$method != "naive" && !isTRUE(fit[["rates"]]$ratios_only)) {
      prevalence_blocks(fit, misclass_event(fit), level, fit$method != "validated")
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
      "Confidence intervals combine the sampling error with Wilson's limits of each rate that was counted,",
      "by squaring and adding."
    ))
  }
  table <- inherits(fit, "vb_2x2")
  errors <- sqrt(diag(fit$covariance))[!is.na(fit$coefficients)]
  profiled <- any(misclass_needs_profile(fit, errors, NULL)) && !is.null(fit[["parameters"]])
  c(
    if (table) {
      "Confidence intervals are Wald's, on the log scale for ratios and the logit scale for risks."
    } else {
      wald_sentence(TRUE, if (fit$method == "robust" || sample_has(fit$sample, "clusters")) "sandwich")
    },
    if (profiled) "The fit lies on a boundary, so those affected are from the profile likelihood instead."
  )
}

misclass_events_sentence <- function(fit) {
  flow <- study_flow(fit)
  counts <- count_flow(fit, flow)
  recorded <- counts$groups == event_label(fit$labels$recorded)
  paste0(
    "The event was recorded in ", format_count(sum(counts$subjects[recorded])),
    if (!is.null(flow$truth)) {
      paste(", and was found in", format_count(fit$verified[[2L]]), "of the validated")
    }, "."
  )
}

#' @export
report_parts.vb_2x2 <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  exposure <- fit$labels$exposure
  rows <- function(one, keep) {
    table <- tidy(one, level, exponentiate = TRUE)[keep, ]
    report_rows(
      table, measure_labels(table$term, exposure = exposure), drawn = endsWith(table$term, "_ratio")
    )
  }
  model <- c(
    paste0(
      "We compared the risk of ", describe_outcome(misclass_event(fit)), " between two groups of ",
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
    parts$further <- c(parts$further, further_estimates("Accuracy of the record", level, rows(fit, -(1:5))))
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
    if (what == "odds ratio") "Logistic" else "Log-linear", " regression related ",
    describe_outcome(misclass_event(fit)), " to ", describe_covariates(fit), "."
  )
  parts <- misclass_report(fit, level, c("robust", "ml", "validated", "naive"), model)
  if (is.null(fit[["rates"]])) parts$further <- c(parts$further, misclass_accuracy_blocks(fit, level))
  c(parts, list(
    facts = misclass_logistic_facts(fit), what = paste0(upper_first(what), "s"), note = interaction_note(fit),
    estimates = function(one) coefficient_rows(tidy(one, level, exponentiate = TRUE), one, what)
  ))
}

misclass_accuracy_blocks <- function(fit, level) {
  flow <- study_flow(fit)
  events <- vapply(fit$labels[c("truth", "recorded")], event_label, "")
  further_estimates(
    paste("Accuracy of", events[[2L]], "for", events[[1L]]), level, note = record_accuracy_note(fit),
    record_accuracy(
      fit, flow, flow$truth == events[[1L]], flow$group == events[[2L]], level,
      all.vars(fit$arguments$recorded[[2L]])
    )
  )
}
