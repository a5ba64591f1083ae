# What vb_report() says of vb_regress().

#' @export
study_flow.vb_regress <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  data <- fit_rows(fit)
  everyone <- rep(TRUE, nrow(data))
  proxy <- intersect(unlist(lapply(fit$arguments$proxies, right_variables)), names(data))
  outcome <- outcome_formula(fit$arguments$formula)
  # What is partly known is a column, or else the outcome, which may be an expression.
  partial <- lapply(fit$partial, function(name) data[[name]] %||% formula_value(outcome, data))
  hidden <- unlist(lapply(fit$partial, function(name) if (name %in% names(data)) name else all.vars(outcome)))
  known <- Reduce(`&`, lapply(partial, Negate(is_blank)), everyone)
  list(
    group = if (length(proxy) > 0L && is_few(data[[proxy[[1L]]]], 5L)) {
      flow_factor(column_words(fit, proxy[[1L]]), data[[proxy[[1L]]]])
    } else {
      one_group("All", everyone)
    },
    truth = if (length(partial) > 0L && is_few(partial[[1L]], 5L)) {
      replace(flow_factor(column_words(fit, fit$partial[[1L]]), partial[[1L]]), !known, NA)
    } else if (length(fit$partial) > 0L) {
      one_group("Validated", known)
    },
    words = c("Validated", "Not validated"), hidden = hidden
  )
}

#' @export
report_parts.vb_regress <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  what <- regress_names[[fit$family]][[3L]]
  partial <- length(fit$partial) > 0L
  proxies <- regress_first_proxies(fit)
  words <- c(
    robust = "Weighted, with predictions", ipw = "Inverse probability weighting",
    validated = "Validated subjects only", naive = "The proxies as they stand"
  )
  has_naive <- partial && length(proxies) >= length(fit$partial)
  weighted <- fit$method %in% c("robust", "ipw")
  errors <- if (any(weighted, sample_has(fit$sample, c("clusters", "weights")))) {
    "sandwich"
  } else {
    "the model's own"
  }
  list(
    title = paste(regress_names[[fit$family]][[1L]], "of", column_words(fit, fit$label$name)),
    facts = regress_facts(fit), guideline = "RECORD", sentences = regress_sentences(fit, proxies),
    intervals = c(
      wald_sentence(fit$family != "gaussian", errors), own_intervals_sentence[all(partial, weighted)]
    ),
    counts = c(regress_events_sentence(fit), if (fit$family == "cox") follow_up_sentence(fit)),
    what = paste0(what, "s"), ratios = fit$family != "gaussian", note = interaction_note(fit),
    estimates = function(one) {
      coefficient_rows(tidy(one, level, fit$family != "gaussian"), one, tolower(what))
    },
    methods = method_changes(words[partial & c(TRUE, TRUE, TRUE, has_naive)]),
    corrected = regress_corrects(fit) && any(weighted, has_naive),
    uncorrected = words[[if (has_naive) "naive" else "validated"]],
    meaning = if (has_naive) {
      paste("takes", list_all(proxies), "as true")
    } else {
      "uses the validated subjects alone"
    },
    further = if (partial && fit$method != "naive") regress_further(fit, level)
  )
}

# The label of the first proxy of each variable that has one.
regress_first_proxies <- function(fit) {
  unlist(lapply(fit$arguments$proxies, function(proxy) {
    first <- utils::head(term_variables(formula_terms(right_side(proxy))), 1L)
    column_words(fit, vapply(first, expression_label, ""))
  }))
}

regress_sentences <- function(fit, proxies) {
  model <- paste0(
    "We estimated ", tolower(regress_names[[fit$family]][[3L]]), "s by ",
    sub("^(?!Cox|Poisson)(.)", "\\L\\1", regress_names[[fit$family]][[1L]], perl = TRUE), " of ",
    describe_outcome(fit$label, fit), " on ", describe_covariates(fit),
    if (fit$family == "cox") ", with Efron's method for ties", "."
  )
  if (length(fit$partial) == 0L) {
    return(c(model, if (fit$method != "naive") "Every variable was known for everyone analysed."))
  }
  c(
    model,
    paste0(
      "We had ", list_all(column_words(fit, fit$partial)),
      " only for a validated sample (two-phase sampling)",
      if (length(proxies) > 0L) paste0(", and for everyone the error-prone ", list_all(proxies)), "."
    ),
    switch(fit$method,
      validated = "Only the validated subjects were used.", naive = "The surrogates were taken as true.",
      weighting_sentences(fit)
    ),
    if (fit$method != "naive" && !regress_corrects(fit)) {
      paste(
        "Only the covariates were known of the others, so nothing corrects the estimates: they are biased if",
        "anything else that predicts the outcome guided validation."
      )
    }
  )
}

regress_events_sentence <- function(fit) {
  if (fit$family == "gaussian") {
    return(NULL)
  }
  values <- formula_value(outcome_formula(fit$arguments$formula), fit_rows(fit))
  known <- !is_blank(values)
  weights <- stats::weights(fit)[known]
  values <- values[known]
  shares <- is.numeric(values) && identical(fit$label$levels, c("0", "1"))
  events <- if (fit$family == "poisson" || shares) values else as.character(values) == fit$label$levels[[2L]]
  paste0(
    "The number of events (", column_words(fit, fit$label$name), ") was ",
    format_number(sum(weights * events), 7L),
    if (!all(known)) paste(" among the", format_count(sum(weights)), "whose outcome was known"), "."
  )
}

regress_further <- function(fit, level) {
  c(
    if (fit$family == "binomial" && fit$label$name %in% fit$partial) {
      prevalence_blocks(fit, fit$label, level, regress_corrects(fit) && fit$method != "validated")
    },
    record_blocks(fit, level)
  )
}

#' @export
record_pairs.vb_regress <- function(fit) { # nolint: object_name_linter.
  data <- fit_rows(fit)
  binary <- function(values) is_few(values, 2L) && !is_few(values, 1L)
  proxies <- if (fit$method != "naive" && length(fit$partial) > 0L) fit$arguments$proxies
  Filter(length, lapply(proxies, function(proxy) {
    variables <- term_variables(formula_terms(right_side(proxy)))
    truth <- formula_value(proxy, data)
    record <- if (length(variables) > 0L) evaluate_column(variables[[1L]], data, formula_env(proxy))
    if (binary(truth) && binary(record)) {
      positive <- distinct_labels(truth)[[2L]]
      said <- regress_stand_in(truth, record, proxy) == positive
      list(
        truth = replace(truth == positive, is_blank(truth), NA), record = said,
        omitted = all.vars(variables[[1L]]),
        said = list(name = expression_label(variables[[1L]]), value = record[[which.max(said)]]),
        meant = list(name = expression_label(proxy[[2L]]), value = positive)
      )
    }
  }))
}
