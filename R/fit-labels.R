# What estimates are called in words, for print(), the plots, the page and the report.

measure_words <- c(
  AUC = "Area under the ROC curve (AUC)", VUS = "Volume under the ROC surface (VUS)",
  HUM = "Hypervolume under the ROC manifold (HUM)", sensitivity = "Sensitivity", specificity = "Specificity",
  ppv = "Positive predictive value", npv = "Negative predictive value",
  lr_positive = "Positive likelihood ratio", lr_negative = "Negative likelihood ratio",
  prevalence = "Prevalence", detection_rate = "True positives, of all subjects",
  false_referral_rate = "False positives, of all subjects", odds_ratio = "Odds ratio",
  risk_ratio = "Risk ratio", risk_difference = "Risk difference", accuracy = "Accuracy",
  balanced_accuracy = "Balanced accuracy", kappa = "Cohen's kappa", macro_f1 = "Macro F1",
  precision = "Precision", recall = "Recall", f1 = "F1", weighted_kappa = "Weighted kappa",
  auc = "Area under the ROC curve (AUC)", average_precision = "Average precision", brier = "Brier score",
  scaled_brier = "Scaled Brier score", oe_ratio = "Observed over expected (O/E)",
  calibration_intercept = "Calibration intercept", calibration_slope = "Calibration slope",
  ici = "Integrated calibration index (ICI)", net_benefit = "Net benefit", treat_all = "Treating all",
  risk = "Risk", mean = "Mean", difference = "Difference", ratio = "Ratio",
  restricted_mean = "Restricted mean time", restricted_mean_difference = "Difference in restricted mean",
  C = "Concordance index (C)", cut = "Cut-off",
  youden = "Youden's index", youden_cv = "Youden's index, cross-validated",
  sensitivity_cv = "Sensitivity, cross-validated", specificity_cv = "Specificity, cross-validated",
  sensitivity_ratio = "Ratio of sensitivities", specificity_ratio = "Ratio of specificities",
  ppv_ratio = "Ratio of positive predictive values", npv_ratio = "Ratio of negative predictive values"
)

# The labels of `terms`, named by them. `classes` are an ROC fit's, and `exposure` has the `name` and `levels`
# of a table's.
measure_labels <- function(terms, classes = NULL, exposure = NULL) {
  named <- function(labels, terms) stats::setNames(labels, terms)[seq_along(terms)]
  by_group <- function(term) {
    if (!is.null(exposure)) {
      labels <- paste0(upper_first(term), ", ", exposure$name, " = ", exposure$levels)
      named(labels, paste0(term, c("_unexposed", "_exposed")))
    }
  }
  label_terms(terms, c(
    measure_words, unlist(lapply(c("risk", "sensitivity", "specificity"), by_group)),
    if (!is.null(classes)) {
      c(
        named(paste("Prevalence of", classes), paste("prevalence of", classes)),
        named(paste("True class fraction of", classes), paste0("TCF", seq_along(classes)))
      )
    }
  ))
}

# The `labels` of `terms`, named by them. A term without one stands for itself.
label_terms <- function(terms, labels) {
  stats::setNames(ifelse(terms %in% names(labels), labels[terms], terms), terms)
}

upper_first <- function(text) {
  sub("^(.)", "\\U\\1", text, perl = TRUE)
}

lower_first <- function(text) {
  sub("^(.)", "\\L\\1", text, perl = TRUE)
}

# One of our own headings after "the". An abbreviation or a person's name keeps its capital.
in_sentence <- function(text) {
  ifelse(grepl("^([A-Z][A-Z0-9]|Brier|Cohen|Uno|Youden)", text), text, lower_first(text))
}

# `text` names a column, or is an expression or a model's terms. Each column in it becomes its label, if
# vb_report() has given the fit `column_labels`. With `products`, so does the colon of an interaction.
column_words <- function(fit, text, products = FALSE) {
  labels <- c(fit[["column_labels"]], stats::setNames(nm = valid_text(c(character(), names(fit$data)))))
  labels <- labels[nzchar(names(labels)) & !is.na(names(labels))]
  labels <- c(labels, stats::setNames(labels, encodeString(names(labels), quote = "`")))
  text <- valid_text(as.character(text))
  # What is between quotes is a value, and what follows a term in brackets is its form.
  pattern <- paste0(
    "(?<![\\pL\\pN._])(?:", any_of(names(labels), text), ")(?![\\pL\\pN._(])|",
    "(?:\"[^\"]*\"| \\((?:spline|linear|\\d+ group)[^()]*\\))(*SKIP)(*FAIL)|`", if (products) "|:"
  )
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), function(own) {
    unname(c(labels, `:` = " \u00d7 ", "`" = "")[own])
  })
  text
}

# A pattern that matches whichever of these `strings` the `text` holds, the longest first.
any_of <- function(strings, text) {
  strings <- strings[vapply(strings, function(one) any(grepl(one, text, fixed = TRUE)), NA)]
  paste(c(gsub("([[:punct:]])", "\\\\\\1", strings[order(-nchar(strings))]), "(*FAIL)"), collapse = "|")
}

# R writes an unusual name between backticks.
without_backticks <- function(text) {
  gsub("`|\\\\(.)", "\\1", text, perl = TRUE)
}

contrast_label <- function(name, level, reference) {
  paste0(name, ": ", level, " vs ", reference)
}

# A row for each coefficient of a regression:
# * `term`, its name, and `label`, words that stand alone;
# * `block`, the heading that it comes under, such as a cause, or "", and `within`, its label there;
# * `row` and `reference`, the same for a table in which the reference group has a row of its own;
# * `effect`, whether it belongs to a covariate, and `product`, whether to an interaction.
coefficient_labels <- function(fit) {
  UseMethod("coefficient_labels")
}

# Coefficients are named after their columns, or `block:column` if the fit has `blocks`.
#' @export
coefficient_labels.default <- function(fit) {
  design <- fit_design(fit)
  terms <- as.character(names(fit$coefficients))
  blocks <- fit[["blocks"]] %||% ""
  block <- rep(blocks, each = length(terms) / max(length(blocks), 1L))
  columns <- substring(terms, nchar(block) + 1L + nzchar(block))
  labels <- design_labels(design, design$names %||% columns, fit)
  known <- match(columns, labels$term)
  labels <- lapply(labels, `[`, known)
  for (name in c("within", "row")) labels[[name]][is.na(known)] <- columns[is.na(known)]
  labels[c("effect", "product")] <- lapply(labels[c("effect", "product")], `%in%`, TRUE)
  block[nzchar(block)] <- paste("Cause", block[nzchar(block)])
  in_blocks(replace(labels, "term", list(terms)), block)
}

in_blocks <- function(labels, block) {
  labels$block <- block
  labels$label <- make.unique(paste0(block, ifelse(nzchar(block), "; ", ""), labels$within), " ")
  plain_frame(labels, length(block))
}

# `table` with its terms in words, and as they were in `coefficient`.
with_labels <- function(table, fit) {
  table$coefficient <- table$term
  labels <- coefficient_labels(fit)
  table$term <- unname(label_terms(table$term, stats::setNames(labels$label, labels$term)))
  table
}

# The same, without blocks, for the columns `names` of a design. A Cox model's lack the intercept.
design_labels <- function(design, names, fit) {
  assign <- utils::tail(design$assign, length(names))
  factors <- attr(design$terms, "factors")
  variables <- as.list(attr(design$terms, "variables"))[-1L]
  within <- ifelse(assign == 0L, "Intercept", column_words(fit, names))
  row <- reference <- rep(NA_character_, length(names))
  product <- logical(length(names))
  for (term in setdiff(assign, 0L)) {
    own <- which(assign == term)
    parts <- lapply(which(factors[, term] > 0L), function(j) {
      variable_labels(variables[[j]], unquote_picked(rownames(factors)[[j]]), design, fit)
    })
    grid <- expand.grid(lapply(unname(parts), function(part) seq_along(part$columns)))
    columns <- do.call(paste, c(unname(Map(function(part, k) part$columns[k], parts, grid)), sep = ":"))
    found <- match(names[own], columns)
    product[own] <- length(parts) > 1L
    if (anyNA(found)) next
    grid <- grid[found, , drop = FALSE]
    # A factor whose first level has a column is compared with nothing.
    compared <- mapply(function(part, k) !is.null(part$versus) && !1L %in% k, parts, grid)
    words <- Map(
      function(part, k, versus) if (versus) part$versus[k] else part$alone[k], parts, grid, compared
    )
    within[own] <- do.call(paste, c(unname(words), sep = " \u00d7 "))
    if (identical(unname(compared), TRUE)) {
      row[own] <- parts[[1L]]$alone[grid[[1L]]]
      reference[own] <- parts[[1L]]$alone[[1L]]
    }
  }
  list(
    term = names, within = within, row = ifelse(is.na(row), within, row), reference = reference,
    effect = assign > 0L, product = product
  )
}

# The `columns` that a variable may give, written after `prefix`, with the words for each `alone` and, for a
# factor that is coded against its first level, `versus` that.
variable_labels <- function(variable, prefix, design, fit) {
  data <- fit$data
  key <- expression_label(variable)
  wrapped <- called_name(variable) %in% c("factor", "as.factor", "relevel") && is.name(variable[[2L]])
  name <- column_words(fit, if (wrapped) as.character(variable[[2L]]) else key)
  contrast <- design$contrasts[[key]]
  if (is.null(contrast)) {
    binary <- is.numeric(data[[key]]) && key %in% (design$binary %||% key) &&
      all(data[[key]] %in% c(0, 1, NA))
    return(list(
      columns = prefix, alone = if (binary) contrast_label(name, 1, 0) else paste0(name, ", per unit")
    ))
  }
  levels <- design$levels[[key]] %||% c("FALSE", "TRUE")
  if (identical(contrast, "contr.treatment")) {
    return(list(
      columns = paste0(prefix, levels), alone = paste0(name, ": ", levels),
      versus = contrast_label(name, levels, levels[[1L]])
    ))
  }
  if (identical(contrast, "contr.poly")) {
    trends <- c(.L = "linear", .Q = "quadratic", .C = "cubic")
    list(columns = paste0(prefix, names(trends)), alone = paste0(name, ", ", trends, " trend"))
  } else {
    steps <- seq_along(levels)[-1L] - 1L
    list(columns = paste0(prefix, steps), alone = paste0(name, ", contrast ", steps))
  }
}
