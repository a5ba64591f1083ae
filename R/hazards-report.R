# What vb_report() says of vb_hazards(), vb_cuminc() and vb_misclassification().

hazards_flow <- function(fit) {
  truth <- fit$arguments$truth
  recorded <- flow_values(fit$arguments$formula, fit)
  found <- if (!is.null(truth)) flow_values(truth, fit)
  # Unless events can be missed, the censored have nothing to validate.
  eligible <- isTRUE(fit[["missed_events"]]) |
    !endsWith(levels(recorded), paste0(" = ", fit$censored))[recorded]
  list(
    group = recorded, truth = if (!is.null(found)) droplevels(replace(found, !eligible, NA)),
    eligible = eligible,
    noun = "with a recorded event", words = c("Validated", "Not validated"), hidden = all.vars(truth[[2L]])
  )
}

#' @export
study_flow.vb_competing <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  hazards_flow(fit)
}

#' @export
study_flow.vb_cuminc <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  hazards_flow(fit)
}

hazards_method_words <- c(
  robust = "Doubly robust", ml = "Maximum likelihood", predictive = "Predictive values",
  plugin = "Plug-in probabilities", naive = "The records as they stand"
)

hazards_report <- function(fit, title, model, methods, level) {
  how <- c(
    robust = doubly_robust_words("the true cause"),
    ml = "by maximising the joint likelihood of the true and the recorded causes (Gravel 2015; Mpofu 2020)",
    predictive = "by sharing each unvalidated event among the causes by its predictive values (Mpofu 2020)",
    plugin = "with separately estimated or known probabilities of misclassification (Mpofu 2020)"
  )
  list(
    title = title, facts = hazards_facts(fit),
    sentences = c(
      paste0(model, ", with ", enumerate(fit$causes), " as the causes."),
      if (fit$method == "naive") {
        "The recorded causes were taken as true."
      } else {
        paste0("We corrected for errors in the recorded causes ", how[[fit$method]], ".")
      }
    ),
    references = switch(fit$method, robust = "Robins", naive = NULL, ml = c("Gravel", "Mpofu"), "Mpofu"),
    methods = method_changes(hazards_method_words[methods]), uncorrected = hazards_method_words[["naive"]],
    corrected = fit$method != "naive", figure = list(fit, level = level), what = "Measure",
    caption = paste0("The estimates, with ", format_level(level), " intervals.")
  )
}

#' @export
report_parts.vb_hazards <- function(fit, cuts, level) { # nolint: object_name_linter.
  estimates <- function(one) {
    ratios <- hazards_ratios(one, level)
    if (is.null(ratios)) {
      coefficient_rows(tidy(one, level), "coefficient")
    } else {
      coefficient_rows(ratios, "hazard ratio")
    }
  }
  shape <- sub("^Cause-specific (.*) hazards.*", "\\1", hazards_title(fit))
  model <- paste0(
    "We fitted cause-specific ", shape, " hazards in the model ", deparse1(fit$arguments$formula)
  )
  c(hazards_report(fit, hazards_title(fit), model, TRUE, level), list(estimates = estimates))
}

#' @export
report_parts.vb_cuminc <- function(fit, cuts, level) { # nolint: object_name_linter.
  estimates <- function(one) {
    table <- tidy(one, unique(fit$incidence$time), level)
    group <- if (length(fit$groups) > 1L) paste0(", ", table$group)
    report_rows(table, paste0("Incidence of ", table$term, " by time ", signif(table$time, 4L), group))
  }
  model <- "We estimated cumulative incidence without a model for the hazards"
  parts <- hazards_report(fit, hazards_cuminc_title(fit), model, c("robust", "plugin", "naive"), level)
  c(parts, list(estimates = estimates))
}

#' @export
report_parts.vb_misclassification <- function(fit, cuts, level) { # nolint
  words <- c(pseudo = "Pseudo-likelihood", ml = "Maximum likelihood", validated = "Validated subjects only")
  list(
    title = hazards_title(fit), facts = hazards_facts(fit),
    sentences = paste0(
      "We modelled the chance of each recorded cause, given the true one, by logistic regression (",
      deparse1(fit$arguments$formula), "), fitted by ", tolower(words[[fit$method]]), " (Mpofu 2020)."
    ),
    references = "Mpofu", estimates = function(one) report_rows(tidy(one, level)),
    what = "Log odds of a wrong record",
    methods = method_changes(words), uncorrected = words[["validated"]],
    corrected = fit$method != "validated",
    figure = list(fit, level = level),
    caption = paste0("Log odds of a wrong record, with ", format_level(level), " intervals.")
  )
}
