# What vb_report() says of an ROC fit.

#' @export
study_flow.vb_roc <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  name <- names(fit$markers)[[1L]]
  marker <- fit$markers[[1L]]
  group <- if (!is.null(cuts)) {
    sets <- unique(one_set_of_cuts(fit, cuts))
    shown <- vapply(shown_cuts(sets, marker, fit$direction), format, "")
    signs <- if (fit$direction == "<") c("<", ">=") else c(">", "<=")
    labels <- paste0(c("", paste(signs[[2L]], shown)), c("", rep(" and ", length(shown) - 1L), ""))
    labels <- paste(name, paste0(labels, c(paste(signs[[1L]], shown), "")))
    factor(findInterval(marker$values, sets), seq_along(labels) - 1L, labels)
  } else if (count_distinct(marker) <= 5L) {
    values <- orient(marker$values, fit$direction)
    flow_factor(name, if (is.null(marker$labels)) values else factor(marker$labels[values], marker$labels))
  } else {
    one_group(paste("Tested for", enumerate(names(fit$markers))), rep(TRUE, length(fit$rows)))
  }
  list(
    group = group,
    truth = flow_factor(fit$outcome, factor(fit$weighting$classes, seq_along(fit$levels), fit$levels)),
    words = c("Verified", "Not verified"), hidden = all.vars(fit$arguments$formula[[2L]])
  )
}

one_set_of_cuts <- function(fit, cuts) {
  sets <- read_cuts(names(fit$markers)[[1L]], fit, cuts)
  if (nrow(sets) > 1L) abort("bad_cuts", "Give one set of `cuts`, not ", nrow(sets), ".")
  sets[1L, ]
}

roc_method_words <- c(
  spe = "Semiparametric efficient (SPE)", msi = "Mean score imputation (MSI)", fi = "Full imputation (FI)",
  ipw = "Inverse probability weighting (IPW)", knn = "Nearest neighbours (KNN)",
  naive = "Verified subjects only"
)

spell_terms <- function(fit, terms, markers) {
  words <- c(
    AUC = "Area under the ROC curve (AUC)", VUS = "Volume under the ROC surface (VUS)",
    HUM = "Hypervolume under the ROC manifold (HUM)", sensitivity = "Sensitivity",
    specificity = "Specificity",
    ppv = "Positive predictive value", npv = "Negative predictive value", prevalence = "Prevalence",
    lr_positive = "Positive likelihood ratio", lr_negative = "Negative likelihood ratio",
    stats::setNames(paste("True class fraction of", fit$levels), paste0("TCF", seq_along(fit$levels)))
  )
  terms <- ifelse(terms %in% names(words), words[terms], sub("^prevalence", "Prevalence", terms))
  if (length(fit$markers) > 1L) paste0(terms, ", ", markers) else terms
}

#' @export
report_parts.vb_roc <- function(fit, cuts, level) { # nolint: object_name_linter.
  if (!is.null(cuts)) one_set_of_cuts(fit, cuts)
  graded <- all(vapply(fit$markers, count_distinct, 0L) == length(fit$levels))
  estimates <- function(one) {
    tables <- list(
      if (graded || !is.null(cuts)) vb_accuracy(one, cuts, level = level), vb_vus(one, level = level)
    )
    tables <- Filter(length, if (graded) tables else rev(tables))
    do.call(rbind, lapply(tables, function(table) {
      report_rows(table, spell_terms(fit, table$term, table$marker))
    }))
  }
  methods <- roc_method_words[if (fit$method == "full") 0L else TRUE]
  if (!is.null(fit$working$lambda)) methods[["spe"]] <- "Pseudo doubly robust (PDR)"
  shape <- if (length(fit$levels) == 3L) "surface" else "curve"
  list(
    title = paste("Accuracy of", enumerate(names(fit$markers)), "for", fit$outcome), facts = roc_facts(fit),
    sentences = roc_sentences(fit, methods, cuts), references = roc_source(fit)[["author"]],
    estimates = estimates, what = "Measure", methods = method_changes(methods, mix = 1),
    uncorrected = roc_method_words[["naive"]], corrected = is_corrected(fit),
    figure = list(fit, cuts = if (length(fit$levels) <= 3L) cuts, level = level),
    caption = paste0(
      "The ROC ", shape, if (length(fit$levels) > 3L) "s",
      if (length(fit[["unreached"]]) > 0L) ", by extrapolation", "."
    ),
    headline = bounds_headline(fit, cuts, level)
  )
}

roc_source <- function(fit) {
  if (length(fit$levels) == 2L && fit$method != "knn" && is.null(fit$working$lambda)) {
    c(author = "Alonzo", cited = "Alonzo 2000")
  } else {
    c(author = "To Duc", cited = "To Duc 2017")
  }
}

roc_sentences <- function(fit, methods, cuts) {
  model <- function(name, what) {
    own <- fit$working[[name]]
    if (is.null(own)) {
      return(NULL)
    }
    variables <- enumerate(all.vars(own$formula))
    how <- switch(own$type,
      auto = "estimated by penalised logistic regression, in a form chosen from the data,",
      glm = paste("estimated by", own$link, "regression"), known = "taken as known",
      knn = paste0("imputed from the ", count_of(own$k, "nearest verified neighbour"), ",")
    )
    paste0(
      what, " was ", how,
      if (own$type != "known") paste(" on", if (nzchar(variables)) variables else "a constant"), "."
    )
  }
  lambda <- fit$working$lambda
  c(
    paste0(
      "We assessed how well ", enumerate(names(fit$markers)), " distinguished the classes of ", fit$outcome,
      " (",
      enumerate(fit$levels), ") by receiver operating characteristic (ROC) analysis, taking ",
      if (fit$direction == "<") "higher" else "lower", " values to indicate a later class."
    ),
    if (!is.null(cuts)) paste0("The marker was cut at ", enumerate(as.character(unlist(cuts))), "."),
    switch(fit$method,
      full = "The class was verified in everyone.",
      naive = "Only the verified subjects were used, with no correction for verification bias.",
      paste0(
        "Since the class was verified in only some subjects, we corrected for verification bias, with the ",
        "estimator known as ", sub("^(.)(.*)\\)$", "\\L\\1\\E\\2", methods[[fit$method]], perl = TRUE), "; ",
        roc_source(fit)[["cited"]], ")."
      )
    ),
    model("verification", "The chance of being verified"), model("disease", "The probability of each class"),
    if (!is.null(lambda)) {
      paste0(
        "Verification was allowed to depend on the class itself, by log odds ratios that were ",
        if (lambda$fixed) "fixed" else "estimated", " at ", enumerate(round(lambda$coefficients, 2L)), "."
      )
    },
    "Confidence intervals come from each subject's influence on the estimate, adjusted for small samples."
  )
}

bounds_headline <- function(fit, cuts, level) {
  # An uncorrected fit has no check of overlap.
  if (fit$method == "full" || !is.null(fit$working$lambda) || length(unreached_regions(fit)) == 0L) {
    return(NULL)
  }
  bounds <- quietly(vb_bounds(fit, cuts = cuts, level = level))
  unreached <- attr(bounds, "unreached")
  between <- function(low, high) {
    shown <- lapply(list(low, high), round_for_print, low, bounds$conf.high - bounds$conf.low)
    ifelse(shown[[1L]] == shown[[2L]], shown[[1L]], paste(shown[[1L]], "to", shown[[2L]]))
  }
  columns <- list(
    spell_terms(fit, bounds$term, bounds$marker), between(bounds$low, bounds$high),
    between(bounds$conf.low, bounds$conf.high)
  )
  c(
    paragraph(
      "Verification did not reach some subjects, so the data give only a range for each measure.",
      paste0(
        "The ranges let the risk run from ", signif(unreached$low, 2L), " to ", signif(unreached$high, 2L),
        " in the ", format_count(unreached$subjects), " subjects in whom ", unreached$where, "."
      )
    ),
    report_block(
      "table", stats::setNames(columns, c("Measure", "Range", paste("With", format_level(level), "limits")))
    ),
    paragraph(
      "The single figures below",
      if (is_corrected(fit)) "are extrapolation," else "leave those subjects out,",
      "and their intervals do not allow for that."
    )
  )
}
