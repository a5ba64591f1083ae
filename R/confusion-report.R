# What vb_report() says of a confusion matrix.

# The diagram has room for a few labels and classes. Past that it says only whether a label was right.
#' @export
study_flow.vb_confusion <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  guesses <- fit$problem$classifiers[[1L]]$guesses
  truth <- fit$problem$truth
  name <- fit$classifiers[[1L]]
  flow <- if (length(fit$levels) <= 4L) {
    list(
      group = droplevels(coded_factor(guesses, paste(name, "=", confusion_label_names(fit$levels)))),
      truth = coded_factor(truth, paste(fit$outcome, "=", fit$levels))
    )
  } else {
    list(
      group = one_group(paste("Labelled by", name), rep(TRUE, length(truth))),
      truth = coded_factor(1L + (truth != guesses), c("Label right", "Label wrong"))
    )
  }
  c(flow, list(words = c("Checked", "Not checked"), hidden = all.vars(fit$arguments$formula[[2L]])))
}

#' @export
report_parts.vb_confusion <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  words <- c(robust = "Doubly robust", naive = "Checked items only")
  list(
    title = paste("Accuracy of", enumerate(fit$classifiers), "for", fit$outcome),
    facts = confusion_facts(fit), guideline = "STARD", sentences = confusion_sentences(fit),
    counts = plain_message(confusion_gaps(fit)),
    intervals = paste0(
      "Confidence intervals are Wilson's at the effective sample size, from sandwich standard errors",
      if (fit$method == "robust") ", with allowances for leverage and for what checking may have missed",
      "."
    ),
    estimates = function(one) confusion_rows(tidy(one, level), fit, TRUE), what = "Agreement with the truth",
    note = "Balanced accuracy is the mean of the classes' recalls, and macro F1 the mean of their F1 scores.",
    methods = if (fit$method != "full") method_changes(words), corrected = fit$method == "robust",
    uncorrected = words[["naive"]], meaning = "uses the checked items alone",
    references = if (fit$method == "robust") "Robins", figure = list(fit), inches = c(6, 5),
    caption = paste0(confusion_map(fit, 1L)$caption, ", for ", fit$classifiers[[1L]], "."),
    further = c(
      further_estimates("Each class", level, confusion_rows(tidy(fit, level), fit, FALSE)),
      if (length(fit$classifiers) > 1L) {
        further_estimates(
          "Differences between classifiers", level, confusion_rows(vb_compare(fit, level = level), fit, TRUE),
          "The limits combine those of the two classifiers, allowing for their covariance."
        )
      },
      unlist(lapply(fit$classifiers, confusion_count_blocks, fit), recursive = FALSE)
    )
  )
}

confusion_sentences <- function(fit) {
  c(
    paste0(
      "We compared the labels of ", list_all(fit$classifiers), " with the true class (", fit$outcome,
      "), of which there were ", length(fit$levels), "."
    ),
    if (any(vapply(fit$found$tables, function(table) sum(table[nrow(table), ]) > 0, NA))) {
      "An abstention counted as a wrong label."
    },
    switch(fit$method,
      naive = "Only the checked items were used.",
      robust = c(
        paste0("We corrected for which items were checked ", doubly_robust_words("the true class"), "."),
        paste0(
          "The predictions came from the checked items with the same label, and the model of being ",
          "checked was: ", fit$verification$described, "."
        )
      )
    )
  )
}

# report_rows() of the `overall` terms of a table, or else of each class's.
confusion_rows <- function(table, fit, overall) {
  table <- table[is.na(table$class) == overall, ]
  labels <- unname(measure_labels(table$term))
  several <- length(fit$classifiers) > 1L
  block <- if (overall) {
    if (several) table$classifier else ""
  } else {
    paste0(table$class, if (several) paste0(" (", table$classifier, ")"))
  }
  whose <- ifelse(nzchar(block), paste(" of", block), "")
  phrase <- paste0(ifelse(table$term %in% c("kappa", "f1"), labels, lower_first(labels)), whose)
  report_rows(table, paste0(labels, whose), phrase, block = block, within = labels, row = labels)
}

confusion_count_blocks <- function(classifier, fit) {
  counts <- as.table(fit, classifier)
  if (ncol(counts) <= confusion_most_written) {
    wide_table_blocks(
      c(list(Label = rownames(counts)), lapply(asplit(counts, 2L), format_count)),
      paste0(
        if (fit$method == "robust") "Corrected counts" else "Counts", " of the labels of ", classifier,
        " in each true class."
      ),
      most = 6L
    )
  }
}
