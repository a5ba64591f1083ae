# What vb_report() says of vb_2x2() and vb_logistic().

misclass_flow <- function(fit) {
  formula <- fit$arguments$formula
  validated <- is.null(fit[["rates"]])
  list(
    group = flow_values(if (validated) fit$arguments$recorded else formula, fit),
    truth = if (validated) flow_values(formula, fit), words = c("Validated", "Not validated"),
    hidden = all.vars(formula[[2L]])
  )
}

#' @export
study_flow.vb_2x2 <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  misclass_flow(fit)
}

#' @export
study_flow.vb_logistic <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  misclass_flow(fit)
}

misclass_report <- function(fit, level, methods, model) {
  words <- c(
    robust = "Doubly robust", ml = "Maximum likelihood", ivw = "Inverse-variance weighting",
    matrix = "Matrix method", validated = "Validated subjects only", naive = "The record as it stands"
  )
  how <- c(
    robust = doubly_robust_words("the true outcome"),
    ml = "by maximising the joint likelihood of the true and the recorded outcome (Gravel 2015)",
    ivw = "by inverse-variance weighting (Gravel 2015)", matrix = "by the matrix method (Gravel 2015)",
    validated = "by using the validated subjects alone",
    rates = "with error rates from another study, allowing for their uncertainty"
  )
  if (!is.null(fit[["rates"]])) methods <- "naive"
  list(
    title = misclass_title(fit),
    sentences = c(
      model,
      if (fit$method == "naive") {
        "The recorded outcome was taken as true."
      } else {
        paste0("We corrected for errors in the recorded outcome ", how[[fit$method]], ".")
      }
    ),
    references = switch(fit$method, robust = "Robins", ml = , ivw = , matrix = "Gravel"),
    methods = method_changes(words[methods]), uncorrected = words[["naive"]],
    corrected = fit$method != "naive", figure = list(fit, level = level),
    caption = paste0("The ratios, with ", format_level(level), " intervals.")
  )
}

#' @export
report_parts.vb_2x2 <- function(fit, cuts, level) { # nolint: object_name_linter.
  estimates <- function(one) {
    terms <- c("Odds ratio", "Risk ratio", "Risk difference", "Risk in the exposed", "Risk in the unexposed")
    keep <- if (isTRUE(fit[["rates"]]$ratios_only)) 2L else TRUE
    report_rows(tidy(one, level, exponentiate = TRUE)[1:5, ], terms, keep)
  }
  facts <- misclass_table_facts(fit)
  model <- paste0("We compared the risk of the outcome in two groups, ", facts[["Exposure"]], ".")
  c(
    misclass_report(fit, level, c("ml", "ivw", "matrix", "validated", "naive"), model),
    list(facts = facts, estimates = estimates, what = "Measure")
  )
}

#' @export
report_parts.vb_logistic <- function(fit, cuts, level) { # nolint: object_name_linter.
  what <- misclass_ratio_name(fit)
  model <- paste0("We estimated ", what, "s in the model ", deparse1(fit$arguments$formula), ".")
  c(misclass_report(fit, level, c("robust", "ml", "validated", "naive"), model), list(
    facts = misclass_logistic_facts(fit), what = "Term",
    estimates = function(one) coefficient_rows(tidy(one, level, exponentiate = TRUE), what)
  ))
}
