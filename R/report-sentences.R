# Sentences and tables that several families put in their reports.

list_all <- function(items) {
  if (length(items) > 0L) enumerate(items, most = length(items))
}

# How the doubly robust estimator corrects `what`, such as "the true outcome".
doubly_robust_words <- function(what) {
  paste(
    "by a doubly robust estimator, which weights each validated subject by the inverse of its chance of",
    "being validated, and adds predictions of", what, "for everyone (after Robins et al. 1994)"
  )
}

untestable_sentence <- "No check can show whether something unrecorded decided whose truth is known."

# "relapse (the event being yes)", from an outcome's `name` and any `levels`.
describe_outcome <- function(label) {
  paste0(label$name, if (!is.null(label$levels)) paste0(" (the event being ", label$levels[[2L]], ")"))
}

# "age and sex, with strata(site)".
describe_covariates <- function(fit) {
  formula <- fit$arguments$formula
  specials <- c(split_special(formula, "strata")$terms, split_special(formula, "offset")$terms)
  terms <- sub(
    "^factor\\((`[^`]*`|[^(),]*)\\)$", "\\1 (as categories)", attr(fit_design(fit)$terms, "term.labels")
  )
  without_backticks(paste0(
    list_all(terms) %||% "no covariate",
    if (length(specials) > 0L) paste(", with", list_all(vapply(specials, deparse1, "")))
  ))
}

# `within` says where a model was fitted, if not to everyone at once.
sampling_sentence <- function(fit, within = NULL) {
  sampling <- as_sampling(fit$arguments[["sampling"]])
  variables <- list_all(all.vars(sampling$formula))
  type <- sampling$type %||% "auto"
  how <- switch(type,
    strata = c("estimated by the share validated", if (!is.null(variables)) c("within strata of", variables)),
    known = c("taken as known", if (!is.null(variables)) c("from", variables)),
    glm = c("estimated by", sampling$link, "regression on", variables %||% "a constant"),
    auto = c(
      "estimated by penalised logistic regression, in a form chosen from the data, on",
      variables %||% "what was known for everyone"
    )
  )
  c(
    paste0("The chance of being validated was ", paste(how, collapse = " "), within, "."),
    if (type == "auto" && !has_legacy(fit, "plain_chances")) {
      "Unless that model was saturated, its chances were recalibrated."
    }
  )
}

# `errors` says where the standard errors come from.
wald_sentence <- function(ratios, errors = NULL) {
  paste0(
    "Confidence intervals are Wald's", if (ratios) ", on the log scale",
    if (!is.null(errors)) paste(", from", errors, "standard errors"), "."
  )
}

interaction_note <- function(fit) {
  if (any(coefficient_labels(fit)$product)) {
    paste(
      "A row of an interaction says how one variable changes another's effect. Their own rows hold where the",
      "other is zero or at its reference."
    )
  }
}

# "subjects", unless a subject may have several rows.
subject_noun <- function(fit) {
  if (sample_has(fit$sample, "clusters")) "observation" else "subject"
}

follow_up_sentence <- function(fit) {
  formula <- fit$arguments$formula
  parts <- surv_parts(formula)
  data <- fit_rows(fit)
  time <- function(part) if (is.null(part)) 0 else as.double(formula_value(part, data))
  spans <- time(parts$exit) - time(parts$entry)
  rows <- which(!is.na(spans))
  weights <- stats::weights(fit)
  paste0(
    "Follow-up (", expression_label(parts$exit[[2L]]), ") had a median of ",
    format_number(quartiles(spans, rows[order(spans[rows])], weights)[[1L]]), " for each ",
    if (is.null(parts$entry)) subject_noun(fit) else "row", ", and a total of ",
    format_number(sum((weights * spans)[rows]), 4L), if (length(rows) < length(spans)) ", where it is known",
    "."
  )
}

format_number <- function(values, digits = 3L) {
  format(values, digits = digits, big.mark = ",", trim = TRUE, scientific = 8L)
}

prevalence_blocks <- function(fit, label, level, corrected) {
  what <- paste(if (corrected) "Corrected prevalence" else "Prevalence", "of", event_label(label))
  further_estimates(what, level, report_rows(vb_prevalence(fit, level = level), "Prevalence"))
}

# The sensitivity, specificity and predictive values of a `record` for the `truth`. Both are logical, and the
# truth is `NA` where it is unknown. The fit's other variables, but those `omitted`, join the correction.
record_accuracy <- function(fit, flow, truth, record, level, omitted = NULL, rows = TRUE) {
  sampling <- as_sampling(fit$arguments[["sampling"]])
  known <- if (identical(sampling$type, "known")) sampling$formula
  data <- fit_rows(fit)
  usable <- function(x) is.null(dim(x)) && (is.numeric(x) || is_few(x, 100L))
  covariates <- Filter(usable, .subset(data, setdiff(known_columns(fit, flow), c(omitted, all.vars(known)))))
  columns <- c(covariates, list(`(truth)` = truth, `(record)` = record))
  if (!is.null(known)) columns$`(chance)` <- formula_value(known, data)
  accuracy <- fit_by(
    "vb_roc", restrict_study(new_study(plain_frame(columns), fit$sample), seq_along(truth)[rows]),
    formula = `(truth)` ~ `(record)`,
    covariates = if (length(covariates) > 0L) sum_formula(names(covariates)),
    verification = if (!is.null(known)) vb_known(~`(chance)`)
  )
  if (all(record[rows])) {
    # With no negative record, all that can be known is the share that are right.
    return(report_rows(vb_prevalence(accuracy, level = level)[2L, ], measure_labels("ppv")))
  }
  table <- vb_accuracy(accuracy, level = level)[1:4, ]
  report_rows(table, measure_labels(table$term))
}

record_accuracy_note <- function(fit) {
  c(
    "These are averages over the subjects analysed, from a separate doubly robust analysis that allows for",
    "who was validated.", if (weights_incomplete(fit)) "It does not weight for incomplete rows."
  )
}
