# The further tables of an ROC fit's report, and what is said of them.

# The AUC over time, the comparison of several markers, and the subgroups `by`.
roc_results <- function(fit, by, cuts, level, graded) {
  noted <- function(code) {
    found <- with_warnings(code)
    structure(found$value, warnings = found$warnings)
  }
  compare <- function(...) {
    tryCatch(noted(vb_compare(fit, level = level, ...)), veribias_error = function(e) NULL)
  }
  if (!is.null(by)) check_formula(by, "by", 1L, "~ sex")
  several <- length(fit$markers) > 1L
  at <- if (several && !is.null(cuts)) compare(cuts = cuts)
  if (!is.null(at)) {
    at <- at[grepl("^(sensitivity|specificity|TCF\\d)$", at$term), ]
    attr(at, "heading") <- sub("^[^,]*", "Difference in accuracy at the cut-offs", attr(at, "heading"))
  }
  list(
    if (has_horizons(fit)) noted(vb_auc(fit, level = level)), if (several && !graded) compare(), at,
    if (!is.null(by)) noted(vb_subgroups(fit, by, cuts, level = level))
  )
}

#' @export
result_parts.vb_roc <- function(fit, table) { # nolint: object_name_linter.
  markers <- names(fit$markers)
  pairs <- c(outer(markers, markers, paste, sep = " - "), outer(markers, markers, paste, sep = " / "))
  assessed <- if (inherits(table, "vb_compare")) table$term else table[["marker"]]
  source <- if (inherits(table, "vb_performance")) attr(table, "model")$fit %||% fit else fit
  same <- identical(source[c("size", "method")], fit[c("size", "method")])
  if (!all(assessed %in% c(markers, pairs), same)) refuse_other_fit()
  paired <- any(!assessed %in% markers)
  terms <- table$term
  parts <- list(
    sentences = c(
      if (paired) "Differences between markers are paired: they allow for the covariance of the estimates.",
      if (!is.null(table[["group"]])) "The subgroups share the working models.",
      if (inherits(table, "vb_subgroups")) {
        "Their equality was tested by a Wald test, with variances partly pooled."
      },
      if ("C" %in% terms) "C is the concordance index for censored data (Uno et al. 2011).",
      if ("net_benefit" %in% terms) "Net benefit is that of decision curve analysis (Vickers and Elkin 2006)."
    ),
    lead = roc_lead(fit, table, paired),
    caption = if (inherits(table, "vb_net_benefit")) {
      paste("Decision curves, with pointwise", format_level(attr(table, "level")), "confidence intervals.")
    } else if (inherits(table, "vb_adjusted")) {
      "The ROC curve or surface after adjustment for the covariates."
    }
  )
  if (inherits(table, "vb_performance")) utils::modifyList(parts, performance_report(fit, table)) else parts
}

# The rows to quote: all of a small table, and the calibration of the first two models.
roc_lead <- function(fit, table, paired) {
  words <- result_words(table, fit)
  phrase <- if (inherits(table, "vb_compare")) {
    paste0("difference in ", attr(table, "tests")$term, " (", words$measure, ")")
  } else if (paired) {
    paste0(
      ifelse(endsWith(table$term, "_ratio"), "", "difference in "), in_sentence(words$measure), " (",
      words$who, ")"
    )
  } else {
    paste(in_sentence(words$measure), "of", words$who)
  }
  calibration <- table$term %in% c("oe_ratio", "calibration_slope")
  quoted <- if (any(calibration) && !paired) which(calibration) else seq_len(nrow(table))
  keys <- names(table)[seq_len(match("estimate", names(table)) - 1L)]
  plain <- all(keys %in% c("marker", "term")) && (paired || "marker" %in% keys)
  if (plain && length(quoted) <= 4L) {
    report_rows(table, phrase, phrase, places = table_places(table))[quoted, ]
  }
}

performance_report <- function(fit, table) {
  model <- attr(table, "model")
  model$fit <- with_marker_words(model$fit, fit)
  has <- function(...) any(c(...) %in% table$term)
  definitions <- c(
    if (has("auc")) "Discrimination was measured by the AUC.",
    if (has("average_precision")) "Average precision is the area under the precision-recall curve.",
    if (has("brier", "scaled_brier")) {
      paste0(
        "Overall error was measured by the Brier score",
        if (!is.null(fit[["horizon"]])) " (Gerds and Schumacher 2006)",
        "; its scaled form is one less its ratio to the score of giving everyone the same risk."
      )
    },
    if (has("oe_ratio")) "O/E is the ratio of observed to expected cases.",
    if (has("calibration_intercept", "calibration_slope", "ici")) {
      c(
        "Calibration (Van Calster et al. 2019) was assessed by logistic regression of the outcome on the log",
        "odds of the predicted risk: as an offset for the intercept, as a linear term for the slope, and",
        paste0(
          "as a restricted cubic spline with up to ", model$knots, " knots for the calibration curve. The"
        ),
        "integrated calibration index (ICI) is the mean absolute distance of the risks from that curve."
      )
    }
  )
  risks <- has("brier", "scaled_brier", "oe_ratio", "calibration_intercept", "calibration_slope", "ici")
  list(
    sentences = paste(collapse = " ", c(
      definitions, if (!is.null(table[["group"]])) "The subgroups share the working models.",
      if (risks) {
        "The predicted risks were taken as given: no interval allows for their having been estimated."
      }
    )),
    title = if (risks) roc_report_title("Performance of", fit), guideline = if (risks) "TRIPOD",
    table = structure(table, model = model),
    caption = paste0(
      "Calibration curves, with pointwise ", format_level(attr(table, "level")),
      " confidence intervals. Points ",
      "are groups of similar predicted risk, and the spikes show how the risks are distributed."
    )
  )
}
