# Sentences and tables that several families put in their reports.

list_all <- function(items) {
  if (length(items) > 0L) enumerate(items, most = length(items))
}

# "relapse (the event being yes)", from an outcome's `name` and any `levels`.
describe_outcome <- function(label, fit) {
  paste0(
    column_words(fit, label$name),
    if (!is.null(label$levels)) paste0(" (the event being ", label$levels[[2L]], ")")
  )
}

# "age and sex, with strata(site)".
describe_covariates <- function(fit) {
  formula <- fit$arguments$formula
  specials <- c(split_special(formula, "strata")$terms, split_special(formula, "offset")$terms)
  terms <- sub(
    "^factor\\((`[^`]*`|[^(),]*)\\)$", "\\1 (as categories)", attr(fit_design(fit)$terms, "term.labels")
  )
  paste0(
    list_all(column_words(fit, terms, products = TRUE)) %||% "no covariate",
    if (length(specials) > 0L) paste(", with", list_all(column_words(fit, vapply(specials, deparse1, ""))))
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

# "subject", unless a subject may have several rows.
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
    "Follow-up (", column_words(fit, expression_label(parts$exit[[2L]])), ") had a median of ",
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
  what <- paste(if (corrected) "Corrected prevalence" else "Prevalence", "of", event_label(label, fit))
  further_estimates(what, level, report_rows(vb_prevalence(fit, level = level), "Prevalence"))
}
